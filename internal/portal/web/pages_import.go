package web

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/base64"
	"io"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

type importView struct {
	page
	Zones  []*registrar.Zone
	Upload registrar.Upload
	Reason string
	Plan   *registrar.Import
	// Packed is the upload, which the preview sends back. So the server keeps nothing,
	// and another one can take the confirmation.
	Packed string
}

func (c *call) importView() *importView {
	return &importView{Zones: slices.DeleteFunc(c.Registrar.Zones(*c.actor), func(z *registrar.Zone) bool { return len(z.Trees) == 0 })}
}

func (c *call) importPage() error { return c.render("import", c.importView()) }

func (c *call) importTable() error {
	return c.heavily(func() (err error) {
		v := c.importView()
		v.Upload, err = c.upload()
		v.Reason = c.form("reason")
		err = cmp.Or(err, registrar.CheckText("reason", v.Reason))
		if err == nil {
			v.Plan, err = c.Registrar.PrepareImport(*c.actor, v.Upload)
		}
		switch {
		case err != nil:
		case v.Plan.FaultCount > 0:
			err = registrar.Errorf(badRows, "the table has bad rows")
		case c.form("tag") == "":
		case c.form("tag") != v.Plan.Tag:
			err = registrar.Errorf(registrar.Changed, "the zone has changed since the preview")
		default:
			c.actor.Why = cmp.Or(v.Reason, "import of "+v.Upload.Name)
			_, err = c.Registrar.Import(*c.actor, v.Plan)
			if err == nil {
				return c.redirect(importPath, "imported")
			}
		}
		v.Problem, v.Packed = c.explain(err), pack(v.Upload.Content)
		return c.render("import", v)
	})
}

func (c *call) upload() (u registrar.Upload, err error) {
	u = registrar.Upload{Zone: c.form("zone"), Name: c.form("name"), Region: c.region()}
	var content io.Reader
	if file, header, failure := c.r.FormFile("file"); failure == nil {
		defer file.Close()
		content, u.Name = file, header.Filename
	} else if content, err = gzip.NewReader(base64.NewDecoder(base64.RawURLEncoding, strings.NewReader(c.form("packed")))); err != nil {
		return u, registrar.Errorf(registrar.Invalid, "no file was sent")
	}
	u.Content, err = io.ReadAll(io.LimitReader(content, registrar.MaxImportBytes+1))
	if len(u.Content) > registrar.MaxImportBytes {
		return registrar.Upload{}, registrar.Errorf(tooLarge, "the table is larger than %d MiB; split it, or use waypost import", registrar.MaxImportBytes>>20)
	}
	return u, cmp.Or(unreadable(err), registrar.CheckText("file's name", u.Name))
}

func pack(content []byte) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write(content) // a Buffer takes everything
	_ = w.Close()
	return base64.RawURLEncoding.EncodeToString(packed.Bytes())
}

package web

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/base64"
	"io"
	"net/url"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/internal/number/numfile"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// An importView is the page that uploads a number table. An import takes two requests: the first gets a
// preview, and the second confirms it.
type importView struct {
	page
	Zones   []*registrar.Zone // Those that can hold numbers.
	Upload  registrar.Upload
	Options importForm
	Reason  string
	Plan    *registrar.ImportPlan
	// Packed is the upload, which the preview's form sends back. So the server keeps nothing between the
	// two requests, and another server can take the confirmation.
	Packed string
}

// An importForm is the options of an import as they are typed.
type importForm struct {
	Header     string
	Columns    string // It has one on each line.
	Ranges     string
	Sync       string
	KeepBlocks string
	Prefixes   string // They have commas between them.
	MaxDelete  string
}

func (c *call) postedImportForm() importForm {
	return importForm{
		Header:     c.form("header"),
		Columns:    c.form("columns"),
		Ranges:     c.form("ranges"),
		Sync:       c.form("sync"),
		KeepBlocks: c.form("keep_blocks"),
		Prefixes:   c.form("prefixes"),
		MaxDelete:  c.form("max_delete"),
	}
}

// IsSet reports whether any option is given.
func (f importForm) IsSet() bool { return f != importForm{} }

// values returns the options for setImportOptions. A column may be written as a flag of the command is.
func (f importForm) values() url.Values {
	options := url.Values{
		"ranges":      {f.Ranges},
		"sync":        {f.Sync},
		"keep_blocks": {f.KeepBlocks},
		"max_delete":  {f.MaxDelete},
	}
	if f.Header != "" {
		options.Set("header", f.Header)
	}
	for line := range strings.Lines(f.Columns) {
		for column := range strings.SplitSeq(line, "--column") {
			column = strings.Trim(strings.TrimSpace(column), "'")
			if column != "" {
				options.Add("column", column)
			}
		}
	}
	for prefix := range strings.SplitSeq(f.Prefixes, ",") {
		prefix = strings.TrimSpace(prefix)
		if prefix != "" {
			options.Add("prefix", prefix)
		}
	}
	return options
}

func (c *call) newImportView() *importView { return &importView{Zones: c.numberZones()} }

// numberZones returns those of the actor's zones that can hold numbers.
func (c *call) numberZones() []*registrar.Zone {
	return slices.DeleteFunc(c.Registrar.Zones(*c.actor), func(z *registrar.Zone) bool { return len(z.Trees) == 0 })
}

func (c *call) importPage() error {
	return c.render("import", c.newImportView())
}

// importTable shows the preview of an upload, or carries it out if the form has the preview's tag.
func (c *call) importTable() error {
	v := c.newImportView()
	err := c.planImport(v)
	if isConfirmation := c.form("tag") != ""; isConfirmation && err == nil {
		err = c.confirmImport(v)
		if err == nil {
			return c.redirect(importPath, "imported")
		}
	}
	v.Problem = c.explain(err)
	v.Packed = pack(v.Upload.Content)
	return c.render("import", v)
}

// planImport puts the posted form and its plan into a view, as far as it gets.
func (c *call) planImport(v *importView) error {
	var err error
	v.Reason = c.form("reason")
	v.Options = c.postedImportForm()
	v.Upload, err = c.postedUpload()
	if err != nil {
		return err
	}
	if err := setImportOptions(&v.Upload, v.Options.values()); err != nil {
		return registrar.Errorf(registrar.Invalid, "%v", err)
	}
	if err := registrar.CheckText("reason", v.Reason); err != nil {
		return err
	}
	v.Plan, err = c.Registrar.PrepareImport(*c.actor, v.Upload)
	if err != nil {
		return err
	}
	if v.Plan.FaultCount > 0 {
		return registrar.Errorf(badRows, "the table has bad rows")
	}
	return nil
}

// confirmImport carries out a view's plan, if it is still the one that the preview has shown.
func (c *call) confirmImport(v *importView) error {
	if c.form("tag") != v.Plan.Tag {
		return registrar.Errorf(registrar.Changed, "the zone has changed since the preview")
	}
	c.actor.Why = cmp.Or(v.Reason, "import of "+v.Upload.Name)
	_, err := c.Registrar.Import(*c.actor, v.Plan)
	return err
}

// postedUpload reads the table of the form: a file, or else the packed copy that a preview has sent back.
// After most errors, it still returns what the form should show again.
func (c *call) postedUpload() (registrar.Upload, error) {
	upload := registrar.Upload{Zone: c.form("zone"), Name: c.form("name"), Region: c.region()}
	upload.Syntax = numfile.CommandFlags
	if file, header, err := c.r.FormFile("file"); err == nil {
		defer file.Close()
		upload.Name = header.Filename
		return withContent(upload, file)
	}
	content, err := unpack(c.form("packed"))
	if err != nil {
		return upload, registrar.Errorf(registrar.Invalid, "no file was sent")
	}
	return withContent(upload, content)
}

// withContent reads the content of an upload, and checks its size and its name.
func withContent(upload registrar.Upload, r io.Reader) (registrar.Upload, error) {
	content, err := io.ReadAll(io.LimitReader(r, registrar.MaxImportBytes+1))
	if len(content) > registrar.MaxImportBytes {
		return registrar.Upload{}, registrar.Errorf(tooLarge,
			"the table is larger than %d MiB; split it, or use waypost import", registrar.MaxImportBytes>>20)
	}
	upload.Content = content
	if err != nil {
		return upload, unreadable(err)
	}
	return upload, registrar.CheckText("file's name", upload.Name)
}

// pack compresses a file into a text that fits into a form's field.
func pack(content []byte) string {
	var compressed bytes.Buffer
	w := gzip.NewWriter(&compressed)
	_, _ = w.Write(content) // Writing to a Buffer cannot fail.
	_ = w.Close()
	return base64.RawURLEncoding.EncodeToString(compressed.Bytes())
}

// unpack is the inverse of pack.
func unpack(packed string) (io.Reader, error) {
	return gzip.NewReader(base64.NewDecoder(base64.RawURLEncoding, strings.NewReader(packed)))
}

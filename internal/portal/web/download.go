package web

import (
	"cmp"
	"errors"
	"io"
	"mime"
	"net/http"
	"time"

	"github.com/waypost-dns/waypost/internal/portal/registrar"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// stallTimeout is the longest that a download may make no progress.
const stallTimeout = time.Minute

// A download may take longer than any other reply.
type download struct{ *recorder }

func (d download) Write(b []byte) (int, error) {
	_ = http.NewResponseController(d.recorder).SetWriteDeadline(time.Now().Add(stallTimeout)) // or the old one holds
	return d.recorder.Write(b)
}

func (c *call) download(name, contentType string, write func(io.Writer) error) error {
	c.w.Header().Set("Content-Type", contentType)
	c.w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
	c.w.WriteHeader(http.StatusOK)
	return write(download{c.w})
}

func (c *call) export() error {
	return c.heavily(func() error {
		id := c.r.PathValue("zone")
		switch format := cmp.Or(c.query("format"), "csv"); format {
		case "csv":
			write, err := c.Registrar.Export(*c.actor, id)
			if err != nil {
				return err
			}
			return c.download(id+".csv", "text/csv; charset=utf-8", write)
		case "zone":
			z, v, err := c.version()
			if err != nil {
				return err
			}
			c.setTag(registrar.ZoneTag(v.Snapshot))
			return c.download(z.ID+".zone", "text/dns", func(w io.Writer) error { return zonefile.Write(w, v.Snapshot) })
		default:
			return registrar.Errorf(registrar.Invalid, "the format %q is not csv or zone", format)
		}
	})
}

func (c *call) backup() error {
	return c.heavily(func() error {
		actor, err := c.Registrar.Narrow(*c.actor, c.query("zone"))
		if err != nil {
			return err
		}
		copies, err := c.Registrar.Backup(actor, c.Database)
		if err != nil {
			return err
		}
		name := "waypost-" + c.Registrar.Now().UTC().Format("20060102-150405") + ".tar"
		return errors.Join(c.download(name, "application/x-tar", copies.WriteTar), copies.Close())
	})
}

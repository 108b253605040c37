package web

import (
	"cmp"
	"errors"
	"io"
	"mime"
	"net/http"
	"strconv"
	"time"

	"github.com/waypost-dns/waypost/internal/portal/registrar"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// stallTimeout is the longest that a download may make no progress.
const stallTimeout = time.Minute

// A downloadWriter moves the connection's deadline with each write. So a download may take longer than
// any other reply, as long as it does not stall.
type downloadWriter struct {
	w http.ResponseWriter
}

func (d downloadWriter) Write(b []byte) (int, error) {
	// If the deadline cannot be moved, the old one holds.
	_ = http.NewResponseController(d.w).SetWriteDeadline(time.Now().Add(stallTimeout))
	return d.w.Write(b)
}

// download replies with a file to be saved, whose content a function writes.
func (c *call) download(name, contentType string, write func(io.Writer) error) error {
	c.w.Header().Set("Content-Type", contentType)
	c.w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
	c.w.WriteHeader(http.StatusOK)
	return write(downloadWriter{w: c.w})
}

// export sends a zone as a number table or as a zone file.
func (c *call) export() error {
	format := cmp.Or(c.query("format"), "csv")
	switch format {
	case "csv":
		return c.exportTable()
	case "zone":
		return c.exportZoneFile()
	default:
		return registrar.Errorf(registrar.Invalid, "the format %q is not csv or zone", format)
	}
}

func (c *call) exportTable() error {
	id := c.r.PathValue("zone")
	write, err := c.Registrar.Export(*c.actor, id)
	if err != nil {
		return err
	}
	return c.download(id+".csv", "text/csv; charset=utf-8", write)
}

func (c *call) exportZoneFile() error {
	z, version, err := c.pathZoneVersion()
	if err != nil {
		return err
	}
	c.setETag(registrar.ZoneTag(version.Snapshot))
	return c.download(z.ID+".zone", "text/dns", func(w io.Writer) error {
		return zonefile.Write(w, version.Snapshot)
	})
}

// backup sends an archive of the actor's databases, or of the one zone that the query names.
func (c *call) backup() error {
	withKeys, err := strconv.ParseBool(cmp.Or(c.query("keys"), "false"))
	if err != nil {
		return registrar.Errorf(registrar.Invalid, "keys is true or false")
	}
	actor, err := c.Registrar.Narrow(*c.actor, c.query("zone"))
	if err != nil {
		return err
	}
	copies, err := c.Registrar.Backup(actor, c.AccountsPath)
	if err != nil {
		return err
	}
	if withKeys {
		if err := copies.AddKeys(); err != nil {
			return errors.Join(err, copies.Close())
		}
	}
	if len(copies.LeftOut) > 0 {
		c.w.Header().Set("Waypost-Zones-Left-Out", strconv.Itoa(len(copies.LeftOut)))
	}
	name := "waypost-" + c.Registrar.Now().UTC().Format("20060102-150405") + ".tar"
	err = c.download(name, "application/x-tar", copies.WriteTar)
	return errors.Join(err, copies.Close())
}

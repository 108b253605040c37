package web

import (
	"cmp"
	"fmt"
	"net/url"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

const (
	changesPerPage = 20
	// How many deleted records, and how many added, a change shows in a list and alone.
	recordsInList = 10
	recordsAlone  = 1000
)

type zonesView struct {
	page
	Zones []registrar.Status
}

func (c *call) statuses() ([]registrar.Status, error) {
	if !c.actor.OwnsZones() {
		return nil, registrar.ErrScope
	}
	all := []registrar.Status{}
	for _, z := range c.Registrar.Zones(*c.actor) {
		all = append(all, z.Status(c.Registrar.Now()))
	}
	return all, nil
}

func (c *call) zonesPage() error {
	all, err := c.statuses()
	if err != nil {
		return err
	}
	return c.render("zones", &zonesView{Zones: all})
}

func (c *call) zone() (*registrar.Zone, error) {
	return c.Registrar.Zone(*c.actor, c.r.PathValue("zone"))
}

func (c *call) version() (*registrar.Zone, *authority.Version, error) {
	z, err := c.zone()
	if err != nil {
		return nil, nil, err
	}
	v, err := z.Version()
	return z, v, err
}

type zoneView struct {
	page
	Zone    *registrar.Zone
	Status  registrar.Status
	Lags    []registrar.Lag
	Records []registrar.Record
	Changes []registrar.Change

	Serial   uint32
	Rollback *registrar.Difference // nil if there can be none
}

// Base is the path of the zone's first page.
func (v *zoneView) Base() string { return "/admin/zones/" + url.PathEscape(v.Zone.ID) }

func (c *call) zoneView(z *registrar.Zone) *zoneView {
	return &zoneView{Zone: z, Status: z.Status(c.Registrar.Now())}
}

func (c *call) zonePage() error {
	z, err := c.zone()
	if err != nil {
		return err
	}
	v := c.zoneView(z)
	v.Lags = z.Lags(c.ctx())
	return c.render("zone", v)
}

func (c *call) recordFilter() registrar.RecordFilter {
	return registrar.RecordFilter{Below: c.query("name"), Type: c.query("type"), Text: c.query("q")}
}

func (c *call) recordsPage() error {
	z, now, err := c.version()
	if err != nil {
		return err
	}
	v := c.zoneView(z)
	v.Records, v.Next, err = z.Records(now.Snapshot, c.recordFilter(), c.listPage())
	v.Problem = c.explain(err)
	return c.render("records", v)
}

func (c *call) historyPage() error {
	z, now, err := c.version()
	if err != nil {
		return err
	}
	v := c.zoneView(z)
	v.Changes, v.Next, err = registrar.History(now, registrar.Page{Cursor: c.query("cursor"), Limit: changesPerPage}, recordsInList)
	if err != nil {
		return err
	}
	return c.render("history", v)
}

func (c *call) versionPage() error { return c.showVersion(nil) }

func (c *call) showVersion(failure error) error {
	z, now, err := c.version()
	if err != nil {
		return err
	}
	v := c.zoneView(z)
	v.Status.Serial = now.Serial() // which the preview is for
	v.Changes, _, err = registrar.History(now, registrar.Page{Cursor: c.r.PathValue("serial"), Limit: 1}, recordsAlone)
	if err != nil {
		return err
	}
	v.Serial, _ = registrar.ParseSerial(c.r.PathValue("serial")) // History has read it
	if v.Serial != now.Serial() && !z.Secondary {
		var preview registrar.Difference
		preview, err = registrar.PreviewRollback(now, v.Serial, recordsAlone)
		if err == nil {
			v.Rollback = &preview
		}
	}
	v.Problem = c.explain(cmp.Or(failure, err))
	return c.render("version", v)
}

// rollBack does nothing that the preview has not shown, unless it is told to.
func (c *call) rollBack() error {
	z, err := c.zone()
	if err != nil {
		return err
	}
	serial, err := registrar.ParseSerial(c.r.PathValue("serial"))
	if err := cmp.Or(err, registrar.CheckText("reason", c.form("reason"))); err != nil {
		return err
	}
	c.actor.Why = rollbackReason(serial, c.form("reason"))
	unchanged := func(tag string) bool { return tag == c.form("tag") || c.form("regardless") != "" }
	if _, err := c.Registrar.Rollback(*c.actor, z, serial, unchanged); err != nil {
		return c.showVersion(err)
	}
	return c.redirect(c.zoneView(z).Base()+"/history", "rolled_back")
}

func rollbackReason(serial uint32, given string) string {
	if given != "" {
		given = ": " + given
	}
	return fmt.Sprintf("rollback to %d%s", serial, given)
}

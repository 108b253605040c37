package web

import (
	"cmp"
	"fmt"
	"net/url"

	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

const (
	changesPerPage = 20

	// These are the most deleted records, and the most added ones, that a page shows of a change.
	recordsPerListedChange = 10
	recordsPerSingleChange = 1000
)

// A zonesView is the page that lists the zones.
type zonesView struct {
	page
	Zones []registrar.Status
	// Unserved has the first of the zones that get SERVFAIL. It is empty if the list shows all zones anyway.
	Unserved []registrar.Status
}

func (c *call) zonesPage() (err error) {
	v := new(zonesView)
	page := c.listPage()
	v.Zones, v.Next, err = c.Registrar.Statuses(*c.actor, registrar.ZoneFilter{Text: c.query("q")}, page)
	if err != nil {
		return err
	}
	if v.Next != "" && page.Cursor == "" {
		v.Unserved, _, err = c.Registrar.Statuses(*c.actor, registrar.ZoneFilter{OnlyUnserved: true}, page)
		if err != nil {
			return err
		}
	}
	return c.render("zones", v)
}

// A zoneView is any of the pages about one zone. Each of them sets only the fields that it shows.
type zoneView struct {
	page
	Zone    *registrar.Zone
	Status  registrar.Status
	Lags    []registrar.Lag
	Records []registrar.Record
	Changes []registrar.HistoryEntry

	// Serial is that of the version which the page is about.
	Serial uint32
	// Rollback is what going back to that version would do. It is nil if that cannot be done.
	Rollback *registrar.Difference
}

func zonePath(z *registrar.Zone) string {
	return "/admin/zones/" + url.PathEscape(z.ID)
}

// Base returns the path of the zone's first page, below which its other pages lie.
func (v *zoneView) Base() string { return zonePath(v.Zone) }

func (c *call) newZoneView(z *registrar.Zone) *zoneView {
	return &zoneView{Zone: z, Status: z.Status(c.Registrar.Now())}
}

func (c *call) zonePage() error {
	z, err := c.pathZone()
	if err != nil {
		return err
	}
	v := c.newZoneView(z)
	v.Lags = z.Lags(c.r.Context())
	return c.render("zone", v)
}

func (c *call) recordsPage() error {
	z, current, err := c.pathZoneVersion()
	if err != nil {
		return err
	}
	v := c.newZoneView(z)
	v.Records, v.Next, err = z.Records(current.Snapshot, c.recordFilter(), c.listPage())
	v.Problem = c.explain(err) // A bad filter is shown above its form, so that it can be mended.
	return c.render("records", v)
}

func (c *call) historyPage() error {
	z, current, err := c.pathZoneVersion()
	if err != nil {
		return err
	}
	v := c.newZoneView(z)
	page := registrar.Page{Cursor: c.query("cursor"), Limit: changesPerPage}
	v.Changes, v.Next, err = registrar.History(current, page, recordsPerListedChange)
	if err != nil {
		return err
	}
	return c.render("history", v)
}

// pathChange returns the page of a history that has only the change which led to the serial in the
// request's path.
func (c *call) pathChange() registrar.Page {
	return registrar.Page{Cursor: c.r.PathValue("serial"), Limit: 1}
}

func (c *call) versionPage() error {
	return c.showVersion(nil)
}

// showVersion renders the change that led to a version, and the preview of a rollback to it. It adds the
// failure of such a rollback, unless that is nil.
func (c *call) showVersion(failure error) error {
	z, current, err := c.pathZoneVersion()
	if err != nil {
		return err
	}
	v := c.newZoneView(z)
	// The form's tag is this serial, so it must be that of the very version which the preview is made from.
	v.Status.Serial = current.Serial()
	v.Changes, _, err = registrar.History(current, c.pathChange(), recordsPerSingleChange)
	if err != nil {
		return err
	}
	v.Serial, _ = registrar.ParseSerial(c.r.PathValue("serial")) // History has accepted the same text.

	if v.Serial != current.Serial() && !z.Secondary {
		preview, err := registrar.PreviewRollback(current, v.Serial, recordsPerSingleChange)
		if err == nil {
			v.Rollback = &preview
		}
		failure = cmp.Or(failure, err)
	}
	v.Problem = c.explain(failure)
	return c.render("version", v)
}

// rollBack takes a zone back to a version. It fails if the zone has changed since the preview, unless
// the form says to go on regardless.
func (c *call) rollBack() error {
	z, err := c.pathZone()
	if err != nil {
		return err
	}
	serial, err := registrar.ParseSerial(c.r.PathValue("serial"))
	if err != nil {
		return err
	}
	reason := c.form("reason")
	if err := registrar.CheckText("reason", reason); err != nil {
		return err
	}

	var when registrar.Condition
	if c.form("regardless") == "" {
		when = registrar.IfTag(c.form("tag"))
	}
	c.actor.Why = rollbackReason(serial, reason)
	if _, err := c.Registrar.Rollback(*c.actor, z, serial, when); err != nil {
		return c.showVersion(err)
	}
	return c.redirect(zonePath(z)+"/history", "rolled_back")
}

// rollbackReason returns what the history says of a rollback. The user's own reason may be empty.
func rollbackReason(serial uint32, reason string) string {
	if reason == "" {
		return fmt.Sprintf("rollback to %d", serial)
	}
	return fmt.Sprintf("rollback to %d: %s", serial, reason)
}

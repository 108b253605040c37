package web

import (
	"cmp"
	"fmt"
	"net/url"
	"strings"

	"github.com/waypost-dns/waypost/internal/portal/registrar"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/rdata"
)

const (
	changesPerPage = 20

	// These are the most deleted records, and the most added ones, that a page shows of a change.
	recordsPerListedChange = 10
	recordsPerSingleChange = 1000
)

// A zoneView is any of the pages about one zone. Each of them sets only the fields that it shows.
type zoneView struct {
	page
	Zone    *registrar.Zone
	Status  registrar.Status
	Lags    []registrar.Lag
	Records []registrar.Record
	Changes []registrar.HistoryEntry
	Routes  []registrar.Route
	// Keys is nil unless the zone is signed here.
	Keys *registrar.Keys

	// Serial is that of the version which the page is about.
	Serial uint32
	// Rollback is what going back to that version would do. It is nil if that cannot be done.
	Rollback *registrar.Difference
}

func zonePath(z *registrar.Zone) string { return zonePathOf(z.ID) }

func zonePathOf(id string) string { return zonesPath + "/" + url.PathEscape(id) }

// Base returns the path of the zone's first page, below which its other pages lie.
func (v *zoneView) Base() string { return zonePath(v.Zone) }

// MayEdit reports whether the page offers changes of the zone's records.
func (v *zoneView) MayEdit() bool { return !v.Zone.Secondary && v.Actor.MayWrite() }

// MayWithdraw reports whether the page offers to withdraw the zone.
func (v *zoneView) MayWithdraw() bool {
	return v.Zone.Set != nil && v.Zone.Set.HasMany() && v.Actor.Unlimited() && v.Actor.MayWrite()
}

// A shownRecord is a record with what it means for numbers.
type shownRecord struct {
	registrar.Record
	Meaning registrar.Meaning
	Zone    string
}

// IsEditable reports whether a user may change the record, which one of the signer's is not.
func (r shownRecord) IsEditable() bool {
	rrtype, _ := rdata.ParseType(r.Type)
	return !zone.IsSignerType(rrtype)
}

// Rank returns what a NAPTR record has beside its URI: the order, the preference, the service and the TTL.
func (r shownRecord) Rank() string {
	const order, preference, service = 0, 1, 3
	fields := registrar.Words(r.Data)
	return fmt.Sprintf("%s/%s %s TTL %d", fields[order], fields[preference], unquote(fields[service]), r.TTL)
}

// Show prepares records for a template.
func (v *zoneView) Show(records []registrar.Record) []shownRecord {
	shown := make([]shownRecord, len(records))
	for i, r := range records {
		shown[i] = shownRecord{Record: r, Zone: v.Zone.ID}
		if !v.IsRaw() {
			shown[i].Meaning = v.Zone.MeaningOf(r)
		}
	}
	return shown
}

// A shownDifference is a difference whose lists are ready for a template.
type shownDifference struct {
	registrar.Difference
	Minus []shownRecord
	Plus  []shownRecord
}

// ShowDifference prepares a difference for a template.
func (v *zoneView) ShowDifference(d registrar.Difference) shownDifference {
	return shownDifference{Difference: d, Minus: v.Show(d.Deleted), Plus: v.Show(d.Added)}
}

// IsRaw reports whether the user has asked for all records as the DNS has them.
func (v *zoneView) IsRaw() bool { return v.Query("raw") != "" }

// listing returns how a page lists the changes of a zone.
func (c *call) listing(z *registrar.Zone, maxRecords int) registrar.Listing {
	return registrar.Listing{Max: maxRecords, FoldsDerived: z.Blocks && c.query("raw") == ""}
}

func (c *call) newZoneView(z *registrar.Zone) *zoneView {
	return &zoneView{Zone: z, Status: z.Status(c.Registrar.Now())}
}

func (c *call) zonePage() error {
	z, err := c.pathZone()
	if err != nil {
		return err
	}
	return c.showZone(z, nil)
}

func (c *call) showZone(z *registrar.Zone, failure error) error {
	v := c.newZoneView(z)
	v.Lags = z.Lags(c.r.Context())
	if v.Status.Signing.State == "signed" {
		keys, err := z.Keys(c.Registrar.Now())
		if err == nil {
			v.Keys = &keys
		}
		failure = cmp.Or(failure, err)
	}
	v.Problem = c.explain(failure)
	return c.render("zone", v)
}

// withdrawZone ends a zone's service, if the form has its name typed in.
func (c *call) withdrawZone() error {
	z, err := c.pathZone()
	if err != nil {
		return err
	}
	if !c.actor.Unlimited() {
		return registrar.ErrScope
	}
	if !strings.EqualFold(strings.TrimSuffix(c.form("name"), "."), z.ID) {
		return c.showZone(z, registrar.Errorf(registrar.Invalid, "to withdraw the zone, type its name, %s", z.ID))
	}
	if err := c.Registrar.WithdrawZone(*c.actor, z.ID); err != nil {
		return c.showZone(z, err)
	}
	return c.redirect(zonesPath, "withdrawn")
}

func (c *call) recordsPage() error {
	z, current, err := c.pathZoneVersion()
	if err != nil {
		return err
	}
	v := c.newZoneView(z)
	filter := c.recordFilter()
	filter.FoldsDerived = c.query("raw") == ""
	v.Records, v.Next, err = z.Records(current.Snapshot, filter, c.listPage())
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
	v.Changes, v.Next, err = registrar.History(current, page, c.listing(z, recordsPerListedChange))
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
	v.Changes, _, err = registrar.History(current, c.pathChange(), c.listing(z, recordsPerSingleChange))
	if err != nil {
		return err
	}
	v.Serial, _ = registrar.ParseSerial(c.r.PathValue("serial")) // History has accepted the same text.

	if v.Serial != current.Serial() && !z.Secondary && c.actor.MayWrite() {
		preview, err := registrar.PreviewRollback(current, v.Serial, c.listing(z, recordsPerSingleChange))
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

package web

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// A recordView is the page that adds, changes or deletes one record. That takes two requests: the first
// gets a preview, and the second confirms it.
type recordView struct {
	zoneView
	Form       recordForm
	IsDeletion bool
	Reason     string
	Preview    *registrar.Preview
}

// Types returns the types that have a form of their own.
func (*zoneView) Types() []string { return slices.Sorted(maps.Keys(fieldsByType)) }

// EditLink returns the address of the form for a record.
func (r shownRecord) EditLink() string {
	query := url.Values{"name": {r.Name}, "type": {r.Type}, "ttl": {strconv.Itoa(int(r.TTL))}, "data": {r.Data}}
	return zonePathOf(r.Zone) + "/record?" + query.Encode()
}

func (c *call) recordPage() error {
	z, err := c.pathZone()
	if err != nil {
		return err
	}
	rrtype := strings.ToUpper(cmp.Or(c.query("type"), "A"))
	v := &recordView{zoneView: *c.newZoneView(z), Form: newRecordForm(rrtype)}
	if data := c.query("data"); data != "" {
		ttl, _ := strconv.ParseUint(c.query("ttl"), 10, 32) // It is only what the form starts with.
		v.Form = formOfRecord(registrar.Record{Name: c.query("name"), Type: rrtype, TTL: uint32(ttl), Data: data})
	}
	return c.render("record", v)
}

func (c *call) postedRecordForm() recordForm {
	form := newRecordForm(c.form("type"))
	if c.r.PostForm.Has("field.data") {
		form.Fields = slices.Clone(wholeData)
	}
	for i, field := range form.Fields {
		form.Fields[i].Value = c.r.PostFormValue("field." + field.Name)
	}
	form.Name = c.form("name")
	form.TTL = c.form("ttl")
	form.Old = registrar.Record{Name: c.form("old_name"), Data: c.form("old_data")}
	return form
}

func (c *call) recordEdit() error {
	z, err := c.pathZone()
	if err != nil {
		return err
	}
	v := &recordView{zoneView: *c.newZoneView(z), Form: c.postedRecordForm(), Reason: c.form("reason")}
	v.IsDeletion = c.form("action") == "delete"
	isSaved, err := c.submitRecord(v)
	if isSaved {
		return c.redirect(zonePath(z)+"/records", "saved")
	}
	v.Problem = c.explain(err)
	return c.render("record", v)
}

// submitRecord puts the preview of a view's form into it. It makes the change if the posted form has the tag
// of that very preview.
func (c *call) submitRecord(v *recordView) (isSaved bool, err error) {
	edits, errForm := v.Form.edits(v.IsDeletion)
	current, errZone := v.Zone.Version()
	if err := cmp.Or(errForm, errZone, c.takeReason()); err != nil {
		return false, err
	}
	preview, err := v.Zone.PreviewChange(current.Snapshot, edits)
	if err != nil {
		return false, err
	}
	v.Preview = &preview
	switch c.form("tag") {
	case "":
		return false, nil
	case preview.Tag():
		_, err := c.Registrar.Change(*c.actor, v.Zone, edits, nil)
		return err == nil, err
	default:
		return false, registrar.Errorf(registrar.Changed, "the zone has changed since the preview")
	}
}

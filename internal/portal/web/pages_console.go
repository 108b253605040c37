package web

import (
	"io"

	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// A zonesView is the console's first page: what needs attention, the server's load, and the list of zones.
type zonesView struct {
	page
	Zones []registrar.Status
	// Attention and Charts are left out of a search, and of the list's later pages.
	Attention *registrar.Attention
	Charts    []loadChart

	MayCreate bool
	Form      zoneForm
}

// A zoneForm is a new zone as it is typed.
type zoneForm struct {
	Name string
	registrar.Start
}

func (c *call) zonesPage() error { return c.showZones(zoneForm{}, nil) }

func (c *call) showZones(form zoneForm, failure error) (err error) {
	v := &zonesView{Form: form}
	v.Problem = c.explain(failure)
	v.MayCreate = c.actor.Unlimited() && c.actor.MayWrite() && c.Registrar.CanCreateZones()
	page := c.listPage()
	v.Zones, v.Next, err = c.Registrar.Statuses(*c.actor, registrar.ZoneFilter{Text: c.query("q")}, page)
	if err != nil {
		return err
	}

	if page.Cursor == "" && c.query("q") == "" {
		attention, err := c.Registrar.Attention(c.r.Context(), *c.actor)
		if err != nil {
			return err
		}
		v.Attention = &attention
		if c.actor.Unlimited() {
			v.Charts = c.Load.charts()
		}
	}
	return c.render("zones", v)
}

func (c *call) createZone() error {
	if !c.actor.Unlimited() {
		return registrar.ErrScope
	}
	form := zoneForm{
		Name:  c.form("name"),
		Start: registrar.Start{Server: c.form("server"), Address: c.form("address"), Contact: c.form("contact")},
	}
	text, err := c.postedZoneText(form.Start)
	if err != nil {
		return c.showZones(form, err)
	}
	status, err := c.Registrar.CreateZone(*c.actor, form.Name, text)
	if err != nil {
		return c.showZones(form, err)
	}
	return c.redirect(zonePathOf(status.ID), "created")
}

// postedZoneText returns the uploaded zone file, or else the one that the form's fields make. With neither,
// the text is empty, as it is for a secondary.
func (c *call) postedZoneText(start registrar.Start) (string, error) {
	if file, _, err := c.r.FormFile("file"); err == nil {
		defer file.Close()
		content, err := io.ReadAll(file)
		return string(content), unreadable(err)
	}
	if start == (registrar.Start{}) {
		return "", nil
	}
	return start.Text()
}

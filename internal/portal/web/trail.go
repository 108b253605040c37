package web

import (
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// A trailView is the page of the audit trail.
type trailView struct {
	page
	Events []accounts.Event
}

// Actions returns the kinds of event that the filter offers.
func (*trailView) Actions() []accounts.Action { return accounts.Actions }

func (c *call) trailFilter() registrar.TrailFilter {
	return registrar.TrailFilter{Action: accounts.Action(c.query("action")), Text: c.query("q")}
}

func (c *call) trailPage() error {
	events, next, err := c.Registrar.Trail(*c.actor, c.trailFilter(), c.listPage())
	if err != nil {
		return err
	}
	return c.render("trail", &trailView{page: page{Next: next}, Events: events})
}

func (c *call) apiTrail() error {
	page, err := c.apiPage()
	if err != nil {
		return err
	}
	events, next, err := c.Registrar.Trail(*c.actor, c.trailFilter(), page)
	if err != nil {
		return err
	}
	return sendList(c, events, next)
}

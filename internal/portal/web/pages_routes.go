package web

import (
	"net/url"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// A routeView is the page on which staff edit the services of one route.
type routeView struct {
	zoneView
	Editor editor
}

func routePath(zoneID string, name numplan.Route) string {
	return zonePathOf(zoneID) + "/routes/" + url.PathEscape(string(name))
}

// routesPage lists a zone's routes, or goes to the page of the one that its form has named.
func (c *call) routesPage() error {
	z, current, err := c.pathZoneVersion()
	if err != nil {
		return err
	}
	v := c.newZoneView(z)
	v.Routes, v.Next, err = z.Routes(current.Snapshot, c.query("q"), c.listPage())
	if name := c.query("new"); name != "" {
		var route registrar.Route
		route, err = z.Route(current.Snapshot, name)
		if err == nil {
			return c.redirect(routePath(z.ID, route.Name), "")
		}
	}
	v.Problem = c.explain(err)
	return c.render("routes", v)
}

// pathRoute returns the route that the request's path names, which may have no records.
func (c *call) pathRoute() (registrar.Route, error) {
	z, current, err := c.pathZoneVersion()
	if err != nil {
		return registrar.Route{}, err
	}
	return z.Route(current.Snapshot, c.r.PathValue("route"))
}

// loadRouteEditor is an editorSource.
func (c *call) loadRouteEditor() (editor, error) {
	route, err := c.pathRoute()
	if err != nil {
		return editor{}, err
	}
	e := c.editorOf(route.Number)
	e.Defines = route.Name
	return e, nil
}

func (c *call) routePage() error {
	e, err := c.loadRouteEditor()
	if err != nil {
		return err
	}
	return c.showRoute(e, nil)
}

func (c *call) showRoute(e editor, failure error) error {
	v := &routeView{zoneView: *c.newZoneView(e.Zone), Editor: e}
	v.Problem = c.explain(failure)
	return c.render("route", v)
}

func (c *call) routeEdit() error {
	if err := c.takeReason(); err != nil {
		return err
	}
	e, err := c.submitEditor(c.loadRouteEditor)
	if err == nil {
		return c.redirect(c.r.URL.EscapedPath(), "saved")
	}
	if !e.isLoaded() {
		return err
	}
	return c.showRoute(e, err)
}

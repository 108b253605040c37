package web

import (
	"cmp"
	"net/http"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// A routeDocument is a route as the API shows it.
type routeDocument struct {
	Route    numplan.Route     `json:"route"`
	TTL      *uint32           `json:"ttl"`
	Services []numplan.Service `json:"services"`
}

// A routeRequest is the body that defines a route. Its name is that in the path.
type routeRequest struct {
	routeDocument
	note
}

func routeDocumentOf(r registrar.Route) routeDocument {
	return routeDocument{Route: r.Name, TTL: &r.Records.TTL, Services: r.Services()}
}

func (c *call) apiRoutes() error {
	z, version, err := c.pathZoneVersion()
	if err != nil {
		return err
	}
	page, err := c.apiPage()
	if err != nil {
		return err
	}
	routes, next, err := z.Routes(version.Snapshot, c.query("prefix"), page)
	if err != nil {
		return err
	}
	documents := make([]routeDocument, len(routes))
	for i, route := range routes {
		documents[i] = routeDocumentOf(route)
	}
	return sendList(c, documents, next)
}

func (c *call) apiRoute() error {
	route, err := c.pathRoute()
	if err != nil {
		return err
	}
	if route.Records.Empty() {
		return registrar.Errorf(registrar.NotFound, "there is no route %q", route.Name)
	}
	c.setETag(route.Tag())
	return sendJSON(c, http.StatusOK, routeDocumentOf(route))
}

func (c *call) apiPutRoute() error {
	z, errZone := c.pathZone()
	request, errBody := readJSON[routeRequest](c)
	if err := cmp.Or(errZone, errBody); err != nil {
		return err
	}
	if len(request.Services) == 0 {
		return registrar.Errorf(registrar.Invalid, "the body needs a list of services")
	}
	records, err := registrar.MakeRecords(numplan.AnyNumber, request.Services...)
	if err != nil {
		return err
	}
	return c.defineRoute(z, records, request)
}

func (c *call) apiDeleteRoute() error {
	z, err := c.pathZone()
	if err != nil {
		return err
	}
	return c.defineRoute(z, nil, routeRequest{})
}

func (c *call) defineRoute(z *registrar.Zone, records []string, request routeRequest) error {
	actor, err := c.apiZoneActor(request.note)
	if err != nil {
		return err
	}
	outcome, err := c.Registrar.DefineRoute(actor, z, c.r.PathValue("route"), records, request.TTL, c.condition())
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, outcome)
}

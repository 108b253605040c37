package web

import (
	"cmp"
	"net/http"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// A numberDocument is a number or a block as the API shows it.
type numberDocument struct {
	Identifier string            `json:"identifier"`
	Name       string            `json:"name"`
	Zone       string            `json:"zone"`
	TTL        *uint32           `json:"ttl"`
	Services   []numplan.Service `json:"services"`
	Route      numplan.Route     `json:"route,omitempty"`
}

// A numberRequest is the body that sets a number. A client can send back the document that it has got,
// of which only the TTL, the services and the route count.
type numberRequest struct {
	numberDocument
	note
}

func numberDocumentOf(n registrar.Number) numberDocument {
	return numberDocument{
		Identifier: n.String(),
		Name:       n.Records.Owner.String(),
		Zone:       n.Zone.ID,
		TTL:        &n.Records.TTL,
		Services:   n.Services(),
		Route:      n.Route(),
	}
}

func (c *call) apiNumbers() error {
	actor, err := c.apiActor(note{})
	if err != nil {
		return err
	}
	block, err := registrar.ParsePrefix(c.query("prefix"))
	if err != nil {
		return err
	}
	page, err := c.apiPage()
	if err != nil {
		return err
	}

	numbers, next, err := c.Registrar.Numbers(actor, block, page)
	if err != nil {
		return err
	}
	documents := make([]numberDocument, len(numbers))
	for i, number := range numbers {
		documents[i] = numberDocumentOf(number)
	}
	return sendList(c, documents, next)
}

func (c *call) apiNumber() error {
	actor, subject, err := c.apiActorAndSubject(note{})
	if err != nil {
		return err
	}
	number, err := c.Registrar.Number(actor, subject)
	if err != nil {
		return err
	}
	if number.Records.Empty() {
		return registrar.Errorf(registrar.NotFound, "%s has no records of its own", subject)
	}
	c.setETag(number.Tag())
	return sendJSON(c, http.StatusOK, numberDocumentOf(number))
}

func (c *call) apiPutNumber() error {
	// The body is needed first, for its note, but a fault in the rest of the request is told first.
	request, errBody := readJSON[numberRequest](c)
	actor, subject, err := c.apiActorAndSubject(request.note)
	if err := cmp.Or(err, errBody); err != nil {
		return err
	}
	if request.Route != "" {
		return c.putRoute(actor, subject, request)
	}
	if request.Services == nil {
		return registrar.Errorf(registrar.Invalid, "the body needs a list of services, or a route")
	}
	records, err := registrar.MakeRecords(subject, request.Services...)
	if err != nil {
		return err
	}
	outcome, err := c.Registrar.SetNumber(actor, subject, records, request.TTL, c.condition())
	if err != nil {
		return err
	}

	// The reply gets no tag if someone else has written since, for it must not vouch for those records.
	if number, err := c.Registrar.Number(actor, subject); err == nil && number.Has(records) {
		c.setETag(number.Tag())
	}
	return sendJSON(c, http.StatusOK, outcome)
}

// putRoute is apiPutNumber for a request that names a route.
func (c *call) putRoute(actor registrar.Actor, subject numplan.Subject, request numberRequest) error {
	if len(request.Services) > 0 {
		return registrar.Errorf(registrar.Invalid, "a number has services or a route, but not both")
	}
	outcome, err := c.Registrar.SetRoute(actor, subject, string(request.Route), request.TTL, c.condition())
	if err != nil {
		return err
	}
	if number, err := c.Registrar.Number(actor, subject); err == nil && number.Route() == request.Route {
		c.setETag(number.Tag())
	}
	return sendJSON(c, http.StatusOK, outcome)
}

func (c *call) apiDeleteNumber() error {
	actor, subject, err := c.apiActorAndSubject(note{})
	if err != nil {
		return err
	}
	outcome, err := c.Registrar.RemoveNumber(actor, subject, c.condition())
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, outcome)
}

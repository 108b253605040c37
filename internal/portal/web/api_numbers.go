package web

import (
	"cmp"
	"net/http"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

type numberDocument struct {
	Identifier string            `json:"identifier"`
	Name       string            `json:"name"`
	Zone       string            `json:"zone"`
	TTL        *uint32           `json:"ttl"`
	Services   []numplan.Service `json:"services"`
}

func documentOf(n registrar.Number) numberDocument {
	return numberDocument{n.String(), n.Records.Owner.String(), n.Zone.ID, &n.Records.TTL, n.Services()}
}

func (c *call) apiNumbers() error {
	a, errActor := c.acting(note{})
	block, errPrefix := registrar.ParsePrefix(c.query("prefix"))
	page, errPage := c.apiPage()
	if err := cmp.Or(errActor, errPrefix, errPage); err != nil {
		return err
	}
	numbers, next, err := c.Registrar.Numbers(a, block, page)
	documents := make([]numberDocument, len(numbers))
	for i, n := range numbers {
		documents[i] = documentOf(n)
	}
	return sendList(c, documents, next, err)
}

// target is the actor and the subject of a request.
func (c *call) target(n note) (registrar.Actor, numplan.Subject, error) {
	a, errActor := c.acting(n)
	s, errSubject := c.subject()
	return a, s, cmp.Or(errActor, errSubject)
}

func (c *call) apiNumber() error {
	a, s, err := c.target(note{})
	if err != nil {
		return err
	}
	n, err := c.Registrar.Number(a, s)
	if err != nil {
		return err
	} else if n.Records.Empty() {
		return registrar.Errorf(registrar.NotFound, "%s has no records of its own", s)
	}
	c.setTag(n.Tag())
	return sendJSON(c, http.StatusOK, documentOf(n))
}

// apiPutNumber takes what a GET gives, and uses its TTL and its services.
func (c *call) apiPutNumber() error {
	body, errBody := readJSON[struct {
		numberDocument
		note
	}](c)
	a, s, err := c.target(body.note)
	if err := cmp.Or(err, errBody); err != nil {
		return err
	} else if body.Services == nil {
		return registrar.Errorf(registrar.Invalid, "the body needs a list of services")
	}
	records, err := registrar.Records(s, body.Services...)
	if err != nil {
		return err
	}
	outcome, err := c.Registrar.SetNumber(a, s, records, body.TTL, c.condition())
	if err != nil {
		return err
	}
	// The tag must not vouch for what someone else has written since.
	if n, err := c.Registrar.Number(a, s); err == nil && n.Has(records) {
		c.setTag(n.Tag())
	}
	return sendJSON(c, http.StatusOK, outcome)
}

func (c *call) apiDeleteNumber() error {
	a, s, err := c.target(note{})
	if err != nil {
		return err
	}
	outcome, err := c.Registrar.RemoveNumber(a, s, c.condition())
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, outcome)
}

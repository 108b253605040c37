package web

import (
	"cmp"
	"net/http"
	"time"

	"github.com/waypost-dns/waypost/internal/portal/accounts"
)

type tokenRequest struct {
	Name   string `json:"name"`
	Zone   string `json:"zone"`
	Prefix string `json:"prefix"`
}

type tokenDocument struct {
	ID      string    `json:"id"`
	Name    string    `json:"name"`
	Created time.Time `json:"created"`
	Token   string    `json:"token,omitempty"`
	accounts.Scope
}

func (c *call) apiTokens() error {
	tokens, err := c.Registrar.Tokens(*c.actor)
	if err != nil {
		return err
	}
	documents := make([]tokenDocument, len(tokens))
	for i, t := range tokens {
		documents[i] = tokenDocument{t.ID, t.Name, t.Created, "", t.Scope}
	}
	return sendSorted(c, documents, func(t tokenDocument) string { return t.Name })
}

func (c *call) apiCreateToken() error {
	body, errBody := readJSON[tokenRequest](c)
	a, err := c.acting(note{})
	if err := cmp.Or(err, errBody); err != nil {
		return err
	}
	t, secret, err := c.Registrar.CreateToken(a, body.Name, body.Zone, body.Prefix)
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusCreated, tokenDocument{t.ID, t.Name, t.Created, secret, t.Scope})
}

func (c *call) apiRevokeToken() error {
	a, err := c.acting(note{})
	if err != nil {
		return err
	}
	return c.noContent(c.Registrar.RevokeToken(a, c.r.PathValue("id")))
}

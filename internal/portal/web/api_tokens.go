package web

import (
	"net/http"
	"time"

	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// A tokenDocument is a token as the API shows it.
type tokenDocument struct {
	ID      string    `json:"id"`
	Name    string    `json:"name"`
	Created time.Time `json:"created"`
	Secret  string    `json:"token,omitempty"` // Only the reply that makes the token has it.
	accounts.Scope
	ReadOnly bool      `json:"read_only,omitempty"`
	Expires  time.Time `json:"expires,omitzero"`
}

func tokenDocumentOf(t accounts.Token) tokenDocument {
	return tokenDocument{
		ID:       t.ID,
		Name:     t.Name,
		Created:  t.Created,
		Scope:    t.Scope,
		ReadOnly: t.ReadOnly,
		Expires:  t.Expires,
	}
}

func (c *call) apiTokens() error {
	tokens, err := c.Registrar.Tokens(*c.actor)
	if err != nil {
		return err
	}
	documents := make([]tokenDocument, len(tokens))
	for i, token := range tokens {
		documents[i] = tokenDocumentOf(token)
	}
	return sendPageOf(c, documents, func(t tokenDocument) string { return t.Name })
}

func (c *call) apiCreateToken() error {
	actor, err := c.apiActor(note{})
	if err != nil {
		return err
	}
	request, err := readJSON[registrar.TokenRequest](c)
	if err != nil {
		return err
	}
	token, secret, err := c.Registrar.CreateToken(actor, request)
	if err != nil {
		return err
	}
	document := tokenDocumentOf(token)
	document.Secret = secret
	return sendJSON(c, http.StatusCreated, document)
}

func (c *call) apiRevokeToken() error {
	actor, err := c.apiActor(note{})
	if err != nil {
		return err
	}
	if err := c.Registrar.RevokeToken(actor, c.r.PathValue("id")); err != nil {
		return err
	}
	c.w.WriteHeader(http.StatusNoContent)
	return nil
}

package web

import (
	"net/http"
	"time"

	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// accountFacts is the part of an account that a client cannot set.
type accountFacts struct {
	Identifier  string    `json:"identifier"`
	Zone        string    `json:"zone"`
	Validated   bool      `json:"validated"`
	HasPassword bool      `json:"has_password"`
	Created     time.Time `json:"created"`
}

// An accountDocument is an account as the API shows it.
type accountDocument struct {
	accountFacts
	Holder     string        `json:"holder"`
	Contact    string        `json:"contact"`
	ValidUntil accounts.Date `json:"valid_until"`
}

// An accountRequest is the body that sets an account. The facts are accepted and ignored, so that a
// client can send back what it has got.
type accountRequest struct {
	accountFacts
	registrar.Details
}

func (c *call) accountDocumentOf(a accounts.Account) accountDocument {
	return accountDocument{
		accountFacts: accountFacts{
			Identifier:  a.Subject.String(),
			Zone:        a.Zone,
			Validated:   a.Validated(c.Registrar.Now()),
			HasPassword: a.Password != "",
			Created:     a.Created,
		},
		Holder:     a.Holder,
		Contact:    a.Contact,
		ValidUntil: a.ValidUntil,
	}
}

func (c *call) sendAccount(account accounts.Account) error {
	c.setETag(registrar.AccountTag(account))
	return sendJSON(c, http.StatusOK, c.accountDocumentOf(account))
}

func (c *call) apiAccounts() error {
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
	filter := registrar.AccountFilter{Block: block, Text: c.query("q")}
	if days := c.query("due"); days != "" {
		_, filter.DueBy, err = c.parseDaysAhead(days)
		if err != nil {
			return err
		}
	}

	found, next, err := c.Registrar.ListAccounts(actor, filter, page)
	if err != nil {
		return err
	}
	documents := make([]accountDocument, len(found))
	for i, account := range found {
		documents[i] = c.accountDocumentOf(account)
	}
	return sendList(c, documents, next)
}

func (c *call) apiAccount() error {
	actor, subject, err := c.apiActorAndSubject(note{})
	if err != nil {
		return err
	}
	account, err := c.Registrar.Account(actor, subject)
	if err != nil {
		return err
	}
	return c.sendAccount(account)
}

func (c *call) apiPutAccount() error {
	actor, subject, err := c.apiActorAndSubject(note{})
	if err != nil {
		return err
	}
	request, err := readJSON[accountRequest](c)
	if err != nil {
		return err
	}
	account, err := c.Registrar.SetAccount(actor, subject, request.Details, c.condition())
	if err != nil {
		return err
	}
	return c.sendAccount(account)
}

func (c *call) apiDeleteAccount() error {
	actor, subject, err := c.apiActorAndSubject(note{})
	if err != nil {
		return err
	}
	if err := c.Registrar.RemoveAccount(actor, subject, c.condition()); err != nil {
		return err
	}
	c.w.WriteHeader(http.StatusNoContent)
	return nil
}

package web

import (
	"cmp"
	"net/http"
	"time"

	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// accountFacts is what a client cannot set.
type accountFacts struct {
	Identifier  string    `json:"identifier"`
	Zone        string    `json:"zone"`
	Validated   bool      `json:"validated"`
	HasPassword bool      `json:"has_password"`
	Created     time.Time `json:"created"`
}

type accountDocument struct {
	accountFacts
	Holder     string        `json:"holder"`
	Contact    string        `json:"contact"`
	ValidUntil accounts.Date `json:"valid_until"`
}

func (c *call) accountDocument(a accounts.Account) accountDocument {
	return accountDocument{accountFacts{a.Subject.String(), a.Zone, a.Validated(c.Registrar.Now()), a.Password != "", a.Created}, a.Holder, a.Contact, a.ValidUntil}
}

func (c *call) apiAccounts() error {
	a, errActor := c.acting(note{})
	block, errPrefix := registrar.ParsePrefix(c.query("prefix"))
	page, errPage := c.apiPage()
	filter := registrar.AccountFilter{Block: block, Text: c.query("q")}
	var errDays error
	if days := c.query("due"); days != "" {
		_, filter.DueBy, errDays = c.dueBy(days)
	}
	if err := cmp.Or(errActor, errPrefix, errPage, errDays); err != nil {
		return err
	}
	found, next, err := c.Registrar.ListAccounts(a, filter, page)
	documents := make([]accountDocument, len(found))
	for i, account := range found {
		documents[i] = c.accountDocument(account)
	}
	return sendList(c, documents, next, err)
}

func (c *call) sendAccount(account accounts.Account, err error) error {
	if err != nil {
		return err
	}
	c.setTag(registrar.AccountTag(account))
	return sendJSON(c, http.StatusOK, c.accountDocument(account))
}

func (c *call) apiAccount() error {
	a, s, err := c.target(note{})
	if err != nil {
		return err
	}
	return c.sendAccount(c.Registrar.Account(a, s))
}

func (c *call) apiPutAccount() error {
	body, errBody := readJSON[struct {
		accountFacts
		registrar.Details
	}](c)
	a, s, err := c.target(note{})
	if err := cmp.Or(err, errBody); err != nil {
		return err
	}
	return c.sendAccount(c.Registrar.SetAccount(a, s, body.Details, c.condition()))
}

func (c *call) apiDeleteAccount() error {
	a, s, err := c.target(note{})
	if err != nil {
		return err
	}
	return c.noContent(c.Registrar.RemoveAccount(a, s, c.condition()))
}

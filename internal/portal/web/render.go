package web

import (
	"bytes"
	"net/http"
	"net/url"

	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// rowsPerPage is how many accounts or records a page lists.
const rowsPerPage = 50

// A page is what every template gets. A handler sets Problem and Next, and render sets the rest.
type page struct {
	// Problem is what has gone wrong, or nil. It also decides the status of the reply.
	Problem *problem
	// Next is the cursor of a list's next page.
	Next string

	Site      string // The portal's title.
	Page      string // The template's name.
	Done      string // The key of a text that says what the last form has done, or empty.
	Language  *catalogue
	Languages []*catalogue
	Actor     *registrar.Actor // It is nil for a visitor who has not signed in.
	CSRF      accounts.Hash
	Region    string
	Private   bool // Whether it is safe to ask for a password.
	url       url.URL
}

// A view is the data of one template: a page, or a struct that embeds one.
type view interface {
	basePage() *page
}

func (p *page) basePage() *page { return p }

// Query returns a parameter of the page's address.
func (p *page) Query(name string) string {
	return p.url.Query().Get(name)
}

// With returns a link to the same page with one parameter changed, or removed if the value is empty. It
// leaves out the parameters that are meant for one request only.
func (p *page) With(name, value string) string {
	query := p.url.Query()
	query.Del("done")
	query.Del("lang")
	if value == "" {
		query.Del(name)
	} else {
		query.Set(name, value)
	}
	return "?" + query.Encode()
}

// Path returns where the page's forms are posted to.
func (p *page) Path() string {
	return p.url.EscapedPath()
}

// Regions returns the countries that a form offers.
func (p *page) Regions() []region {
	return p.Language.regions()
}

// render replies with the page of a template. Nothing is sent if the template fails.
func (c *call) render(name string, v view) error {
	p := v.basePage()
	c.fillPage(p, name)
	templates, err := p.Language.templates()
	if err != nil {
		return err
	}
	var out bytes.Buffer
	if err := templates.ExecuteTemplate(&out, name+".html", v); err != nil {
		return err
	}
	c.send(p.Problem.status(), "text/html; charset=utf-8", out.Bytes())
	return nil
}

// fillPage sets the fields of a page that do not depend on its handler.
func (c *call) fillPage(p *page, name string) {
	p.Site = c.Title
	p.Page = name
	p.Language = c.language()
	p.Languages = c.Languages.catalogues
	p.Actor = c.actor
	p.CSRF = c.csrfToken()
	p.Region = c.region()
	p.Private = c.client.private
	p.url = *c.r.URL
	if key := "done." + c.query("done"); p.Language.texts[key] != "" {
		p.Done = key
	}
}

// redirect sends the browser to a page. Unless done is empty, it names a text that the page shows to
// say what has been done. The result is always nil, for a handler to return.
func (c *call) redirect(path, done string) error {
	if done != "" {
		path += "?done=" + done
	}
	http.Redirect(c.w, c.r, path, http.StatusSeeOther)
	return nil
}

// listPage returns the part of a list that a page shows.
func (c *call) listPage() registrar.Page {
	return registrar.Page{Cursor: c.query("cursor"), Limit: rowsPerPage}
}

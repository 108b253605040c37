package web

import (
	"bytes"
	"cmp"
	"html/template"
	"mime"
	"net/http"
	"net/url"
	"path"
	"strings"
	"time"

	"github.com/nyaruka/phonenumbers"
	"golang.org/x/text/message"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/number/safeuri"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// A page is what every template gets. Handlers set Problem and Next; render does the rest.
type page struct {
	Problem *problem
	Next    string // the cursor of a list's next page

	Site, Page, Done string
	Language         *catalogue
	Languages        []*catalogue
	Actor            *registrar.Actor
	CSRF             accounts.Hash
	Region           string
	Private          bool
	url              url.URL
}

// A view is a page, or a struct that has one.
type view interface{ base() *page }

func (p *page) base() *page { return p }

// Query returns a parameter of the page's address.
func (p *page) Query(name string) string { return p.url.Query().Get(name) }

// With returns the page's address with one parameter changed, or without it.
func (p *page) With(name, value string) string {
	query := p.url.Query()
	query.Del("done")
	query.Del("lang")
	query.Set(name, value)
	if value == "" {
		query.Del(name)
	}
	return "?" + query.Encode()
}

// Path is where the page's forms go.
func (p *page) Path() string { return p.url.EscapedPath() }

// Regions is the choices of a country.
func (p *page) Regions() []region { return p.Language.regions() }

func (c *call) render(name string, v view) error {
	p := v.base()
	p.Site, p.Page, p.Language, p.Languages = c.Title, name, c.language(), c.Languages.all
	p.Actor, p.CSRF, p.Region, p.Private, p.url = c.actor, c.csrf(), c.region(), c.client.private, *c.r.URL
	if done := "done." + c.query("done"); p.Language.texts[done] != "" {
		p.Done = done
	}
	templates, err := p.Language.templates()
	if err != nil {
		return err
	}
	var out bytes.Buffer
	if err := templates.ExecuteTemplate(&out, name+".html", v); err != nil {
		return err
	}
	c.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	c.w.WriteHeader(p.Problem.status())
	_, _ = c.w.Write(out.Bytes()) // the client has gone
	return nil
}

// region is the country that a number without + is dialled in.
func (c *call) region() string {
	if c.r.PostForm.Has("region") {
		return strings.ToUpper(c.form("region"))
	} else if c.r.URL.Query().Has("region") {
		return strings.ToUpper(c.query("region"))
	}
	return c.Region
}

// redirect takes the name of a text that says what was done.
func (c *call) redirect(path, done string) error {
	if done != "" {
		path += "?done=" + done
	}
	http.Redirect(c.w, c.r, path, http.StatusSeeOther)
	return nil
}

func (c *catalogue) parseTemplates() (*template.Template, error) {
	printer := message.NewPrinter(c.Tag)
	return template.New("").Funcs(template.FuncMap{
		"t":     c.text,
		"count": func(n int) string { return printer.Sprint(n) },
		"ms":    func(d time.Duration) string { return printer.Sprintf("%.1f ms", d.Seconds()*1000) },
		"size": func(n int) string {
			if n < 1e6 {
				return printer.Sprintf("%.1f kB", float64(n)/1e3)
			}
			return printer.Sprintf("%.1f MB", float64(n)/1e6)
		},
		"share":  func(share float64) string { return printer.Sprintf("%.0f%%", 100*share) },
		"when":   func(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05 UTC") },
		"role":   func(role string) string { return cmp.Or(c.texts["role."+strings.ReplaceAll(role, " ", "_")], role) },
		"kind":   kindOf,
		"escape": url.PathEscape,
		"link":   link,
		"pretty": pretty,
	}).ParseFS(embedded, "templates/*.html")
}

// link is empty for a URI that must not be one.
func link(uri string) template.URL {
	if safeuri.Check(uri) != nil {
		return ""
	}
	return template.URL(uri)
}

// pretty groups the digits of a phone number as its country does.
func pretty(s numplan.Subject) string {
	if n, err := phonenumbers.Parse(s.ID.String(), ""); err == nil && !s.Block && s.ID.Space() == e164.Phone {
		text := phonenumbers.Format(n, phonenumbers.INTERNATIONAL)
		if again, err := e164.Phone.Parse(text, ""); err == nil && again == s.ID {
			return text
		}
	}
	return s.String()
}

func (c *call) static() error { return c.sendEmbedded("static/"+c.r.PathValue("file"), "") }

func (c *call) sendEmbedded(name, contentType string) error {
	content, err := embedded.ReadFile(name)
	if err != nil {
		return registrar.Errorf(registrar.NotFound, "there is no such file")
	}
	c.w.Header().Set("Content-Type", cmp.Or(contentType, mime.TypeByExtension(path.Ext(name))))
	c.w.Header().Set("Cache-Control", "no-cache")
	c.setTag(string(accounts.HashOf(string(content))))
	http.ServeContent(c.w, c.r, "", time.Time{}, bytes.NewReader(content))
	return nil
}

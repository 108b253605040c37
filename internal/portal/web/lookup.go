package web

import (
	"context"
	"encoding/xml"
	"net"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/findings"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/number/safeuri"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

const (
	lookupTimeout = 10 * time.Second
	maxTyped      = 200 // bytes
)

// look takes the readings of a text, unless they are given.
func (c *call) look(text, service string, readings ...e164.Identifier) (findings.Findings, error) {
	var err error
	if c.actor == nil || c.actor.Holder != nil {
		err = c.spend(c.lookups(), 1)
	}
	if err == nil && len(text) > maxTyped {
		err = registrar.Errorf(registrar.Invalid, "an identifier has at most %d bytes", maxTyped)
	}
	if err == nil && readings == nil {
		readings, err = registrar.Readings(text, c.region())
	}
	if err != nil {
		return findings.Findings{}, err
	}
	ctx, cancel := context.WithTimeout(c.ctx(), lookupTimeout)
	defer cancel()
	return c.Registrar.Lookup(ctx, c.Source(c.client.address), readings, service)
}

func (c *call) apiLookup() error {
	found, err := c.look(c.r.PathValue("identifier"), c.query("service"))
	if err == nil {
		return sendJSON(c, http.StatusOK, found)
	} else if why := registrar.Explain(err); why.Code == registrar.NotFound {
		found.Error = why.Detail
		return sendJSON(c, http.StatusNotFound, struct {
			findings.Findings
			Code registrar.Code `json:"code"`
		}{found, why.Code})
	}
	return err
}

type lookupView struct {
	page
	findings.Findings
	Typed   string
	Subject *numplan.Subject // nil until something was looked up
	Kinds   []string         // that the filter offers
	// Going is set if only web addresses were wanted.
	Going bool
}

func (c *call) lookupView(text string, readings ...e164.Identifier) *lookupView {
	v := &lookupView{Typed: text}
	found, err := c.look(text, "", readings...)
	v.Findings, v.Problem = found, c.explain(err)
	if found.Name != "" {
		v.Subject = &numplan.Subject{ID: found.ID}
	}
	return v
}

func (c *call) lookupPage() error {
	host, _, err := net.SplitHostPort(c.r.Host)
	if err != nil {
		host = c.r.Host
	}
	v := &lookupView{}
	if text := c.query("q"); text != "" {
		v = c.lookupView(text)
	} else if id, ok := c.Dialled(host); ok {
		v = c.lookupView(numplan.Subject{ID: id}.String(), id)
	}
	for _, s := range v.Services {
		if kind := kindOf(s.Service).Name; !slices.Contains(v.Kinds, kind) {
			v.Kinds = append(v.Kinds, kind)
		}
	}
	if wanted := c.query("service"); slices.Contains(v.Kinds, wanted) {
		v.Services = slices.DeleteFunc(v.Services, func(s findings.Service) bool { return kindOf(s.Service).Name != wanted })
	}
	return c.render("lookup", v)
}

func (c *call) goPage() error {
	v := c.lookupView(c.r.PathValue("identifier"))
	var web []findings.Service
	for _, s := range v.Services {
		if safeuri.IsWeb(s.URI) && !slices.ContainsFunc(web, func(other findings.Service) bool { return other.URI == s.URI }) {
			web = append(web, s)
		}
	}
	if len(web) == 1 {
		http.Redirect(c.w, c.r, web[0].URI, http.StatusFound)
		return nil
	}
	v.Services, v.Pointers, v.Going = web, nil, true
	if web == nil && v.Problem == nil {
		v.Problem = &problem{Code: noWeb}
	}
	return c.render("lookup", v)
}

func (c *call) openSearch() error {
	escaped := func(text string) string {
		var out strings.Builder
		_ = xml.EscapeText(&out, []byte(text)) // a Builder takes everything
		return out.String()
	}
	base := "http://" + escaped(c.r.Host)
	if c.client.https {
		base = "https://" + escaped(c.r.Host)
	}
	c.w.Header().Set("Content-Type", "application/opensearchdescription+xml")
	_, _ = c.w.Write([]byte(xml.Header + `<OpenSearchDescription xmlns="http://a9.com/-/spec/opensearch/1.1/">
<ShortName>` + escaped(c.Title) + `</ShortName>
<Description>` + escaped(c.language().texts["lookup.lead"]) + `</Description>
<InputEncoding>UTF-8</InputEncoding>
<Image type="image/svg+xml">` + base + `/static/icon.svg</Image>
<Url type="text/html" method="get" template="` + base + `/?q={searchTerms}"/>
</OpenSearchDescription>
`))
	return nil
}

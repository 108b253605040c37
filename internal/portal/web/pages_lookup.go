package web

import (
	"encoding/xml"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/internal/number/findings"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/number/safeuri"
)

// A lookupView is the portal's first page: a search form, and what it has found.
type lookupView struct {
	page
	findings.Findings
	Typed   string
	Subject *numplan.Subject // It is nil until something has been looked up.
	Kinds   []string         // The names of the kinds that the filter offers.
	// Entry is set only for staff.
	Entry *answeringEntry
	// Going is set if the user has asked to go to a web page, so that only those are listed.
	Going bool
}

// newLookupView shows the outcome of looking up a typed text.
func (c *call) newLookupView(typed string, found findings.Findings, failure error) *lookupView {
	v := &lookupView{page: page{Problem: c.explain(failure)}, Findings: found, Typed: typed}
	if found.Name != "" {
		v.Subject = &numplan.Subject{ID: found.ID}
		v.Entry = c.entryOf(found)
	}
	return v
}

func (c *call) lookupPage() error {
	v := c.lookUpRequested()
	for _, service := range v.Services {
		if name := kindOfService(service.Service).Name; !slices.Contains(v.Kinds, name) {
			v.Kinds = append(v.Kinds, name)
		}
	}
	if wanted := c.query("service"); slices.Contains(v.Kinds, wanted) {
		v.Services = slices.DeleteFunc(v.Services, func(service findings.Service) bool {
			return kindOfService(service.Service).Name != wanted
		})
	}
	return c.render("lookup", v)
}

// lookUpRequested looks up the text in the query, or else the number that the request's host name
// spells under a dial zone. With neither, the view is empty.
func (c *call) lookUpRequested() *lookupView {
	if text := c.query("q"); text != "" {
		found, err := c.lookUpText(text, "")
		return c.newLookupView(text, found, err)
	}
	if id, ok := c.IdentifierOfHost(withoutPort(c.r.Host)); ok {
		found, err := c.lookUpIdentifier(id)
		return c.newLookupView(numplan.Subject{ID: id}.String(), found, err)
	}
	return &lookupView{}
}

func withoutPort(hostPort string) string {
	host, _, err := net.SplitHostPort(hostPort)
	if err != nil {
		return hostPort
	}
	return host
}

// goPage redirects to the web page of an identifier. If there are several, it lets the user choose.
func (c *call) goPage() error {
	text := c.r.PathValue("identifier")
	found, err := c.lookUpText(text, "")
	v := c.newLookupView(text, found, err)
	webPages := distinctWebPages(v.Services)
	if len(webPages) == 1 {
		http.Redirect(c.w, c.r, webPages[0].URI, http.StatusFound)
		return nil
	}

	v.Services = webPages
	v.Pointers = nil
	v.Going = true
	if len(webPages) == 0 && v.Problem == nil {
		v.Problem = &problem{Code: noWebAddress}
	}
	return c.render("lookup", v)
}

// distinctWebPages returns the services whose URI is a safe web address, one for each address.
func distinctWebPages(services []findings.Service) []findings.Service {
	var webPages []findings.Service
	for _, service := range services {
		isRepeat := slices.ContainsFunc(webPages, func(other findings.Service) bool { return other.URI == service.URI })
		if safeuri.IsWeb(service.URI) && !isRepeat {
			webPages = append(webPages, service)
		}
	}
	return webPages
}

// openSearchFormat takes the site's title, its description and the start of its addresses.
const openSearchFormat = xml.Header + `<OpenSearchDescription xmlns="http://a9.com/-/spec/opensearch/1.1/">
<ShortName>%[1]s</ShortName>
<Description>%[2]s</Description>
<InputEncoding>UTF-8</InputEncoding>
<Image type="image/svg+xml">%[3]s/static/icon.svg</Image>
<Url type="text/html" method="get" template="%[3]s/?q={searchTerms}"/>
</OpenSearchDescription>
`

// openSearch replies with the description that lets a browser use the portal as a search engine.
func (c *call) openSearch() error {
	scheme := "http://"
	if c.client.https {
		scheme = "https://"
	}
	lead := c.language().texts["lookup.lead"]
	body := fmt.Appendf(nil, openSearchFormat, escapeXML(c.Title), escapeXML(lead), scheme+escapeXML(c.r.Host))
	c.send(http.StatusOK, "application/opensearchdescription+xml", body)
	return nil
}

func escapeXML(text string) string {
	var out strings.Builder
	_ = xml.EscapeText(&out, []byte(text)) // Writing to a Builder cannot fail.
	return out.String()
}

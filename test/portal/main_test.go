// Package portal tests the portal of the real binary. It is a module of its own for the sake
// of its browser and its OpenAPI validator. The tests with Chromium have the tag peers.
package portal

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers/legacy"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/lab"
)

func TestMain(m *testing.M) { lab.Main(m) }

const (
	numbers = "e164.arpa."
	hosts   = "example.org."

	alice, bob = "+420222745111", "+420602000222"
	password   = "correct horse battery"

	get, post, put, del = http.MethodGet, http.MethodPost, http.MethodPut, http.MethodDelete
)

var description = sync.OnceValues(func() (*openapi3.T, error) {
	return openapi3.NewLoader().LoadFromFile("../../internal/portal/web/openapi.yaml")
})

// A site is a server with a zone of numbers, a zone of hosts and a portal.
type site struct {
	*lab.Server
	t        *testing.T
	corefile string
	admin    lab.Visitor
}

// setUp does not start it. Each JSON reply is held against the API's description.
func setUp(t *testing.T, properties ...string) *site {
	t.Helper()
	s := &site{t: t, Server: lab.NewServer(t).With(lab.Files{
		numbers + "zone": lab.Apex, hosts + "zone": lab.Apex + "www A 127.0.0.1\nwww A 127.0.0.2\n",
	})}
	var stanza string
	stanza, s.admin = s.Portal(properties...)
	enum := "enum e164.arpa {\nblocks\nregion CZ\nspace ean 13.0.2.4.e164.arpa\nspace plate 22.0.2.4.e164.arpa\ndial dial.e164.arpa\n}"
	s.corefile = lab.Primary(numbers, enum, stanza) + lab.Primary(hosts, "mirrorselect {\nprobe tcp {port}\nnetworks 127.0.0.0/8\ninterval 1s\nwait 2s\n}")

	doc, err := description()
	lab.Check(t, err)
	router, err := legacy.NewRouter(doc)
	lab.Check(t, err)
	s.admin.Inspect = func(r *http.Request, reply lab.Reply) {
		local := r.Clone(r.Context())
		local.URL.Scheme, local.URL.Host = "", ""
		route, parameters, err := router.FindRoute(local)
		if reply.Header.Get("Content-Type") != "application/json" || err != nil && reply.Status >= 400 {
			return
		}
		if err == nil {
			err = openapi3filter.ValidateResponse(r.Context(), &openapi3filter.ResponseValidationInput{
				RequestValidationInput: &openapi3filter.RequestValidationInput{Request: local, PathParams: parameters, Route: route},
				Status:                 reply.Status, Header: reply.Header, Body: io.NopCloser(strings.NewReader(reply.Body)),
			})
		}
		if err != nil {
			t.Errorf("%s %s: %v", r.Method, r.URL.Path, err)
		}
	}
	return s
}

// start takes pairs of texts to replace in the Corefile.
func (s *site) start(edits ...string) *site {
	s.t.Helper()
	s.corefile = strings.NewReplacer(edits...).Replace(s.corefile)
	s.Waypost(s.corefile).Start()
	return s
}

func start(t *testing.T, properties ...string) *site {
	t.Helper()
	return setUp(t, properties...).start()
}

func services(uris ...string) string {
	var list []string
	for i, uri := range uris {
		list = append(list, fmt.Sprintf(`{"uri": %q, "preference": %d}`, uri, 10*(i+1)))
	}
	return `{"services": [` + strings.Join(list, ",") + `]}`
}

func (s *site) publish(number string, uris ...string) {
	s.t.Helper()
	s.admin.Do(put, "/api/v1/numbers/"+number, services(uris...)).Expect(s.t, 200)
}

func (s *site) register(number string) {
	s.t.Helper()
	s.admin.Do(put, "/api/v1/accounts/"+number, `{"holder": "Účetní oddělení", "password": "`+password+`"}`).Expect(s.t, 200)
}

type token struct{ ID, Token string }

func (s *site) token(body string) token {
	s.t.Helper()
	return lab.Decode[token](s.t, s.admin.Do(post, "/api/v1/tokens", body))
}

func (s *site) bearer(t token) lab.Visitor {
	return s.admin.Anew().With("Authorization", "Bearer "+t.Token)
}

func nameOf(t *testing.T, number string) string {
	t.Helper()
	n, err := e164.Parse(number, "")
	lab.Check(t, err)
	return n.Name(numbers)
}

// expectDNS checks the URIs that the DNS listener gives for a number.
func (s *site) expectDNS(number string, want ...string) {
	s.t.Helper()
	var got []string
	for _, rr := range s.Query(nameOf(s.t, number), dns.TypeNAPTR).Answer {
		if naptr, ok := rr.(*dns.NAPTR); ok {
			got = append(got, strings.Split(naptr.Regexp, "!")[2])
		}
	}
	if fmt.Sprint(got) != fmt.Sprint(want) {
		s.t.Fatalf("the DNS has %q for %s, not %q", got, number, want)
	}
}

func (s *site) serial(zone string) uint32 {
	serial, _ := s.Serial(zone)
	return serial
}

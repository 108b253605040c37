package web

import (
	"net/http"
	"net/netip"
	"strings"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/mirror/probe"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// Config is what a portal serves, and to whom.
type Config struct {
	Registrar *registrar.Registrar
	// Source gives the NAPTR records that a client would get from the DNS.
	Source func(client netip.Addr) ddds.Source
	// IdentifierOfHost returns the identifier that a host name under a dial zone stands for.
	IdentifierOfHost func(host string) (e164.Identifier, bool)
	// Mirrors has the scores that the page of mirrors shows.
	Mirrors []*probe.Table

	// Load may be nil.
	Load *Load

	// Title is the name of the site.
	Title string
	// Region is that of phone numbers without a plus sign, unless a request names another.
	Region    string
	Languages *Languages
	// AccountsPath is the path of the accounts' database. It is empty if they are in memory.
	AccountsPath string
	// AdminToken is the hash of the admin token. It is empty if there is none.
	AdminToken accounts.Hash
	// Proxies has the networks whose X-Forwarded headers are believed.
	Proxies []netip.Prefix

	// LookupRate is how many lookups a client may make in a second, and SignInRate how many failed
	// sign-ins in a minute. With 0, there is no limit.
	LookupRate int
	SignInRate int
	Limiter    *Limiter

	// OnError is told of failures that are the server's own.
	OnError func(error)
	// OnReply is told of each reply. The route is empty if the request has none.
	OnReply func(route string, status int)
}

// A portal is what all the calls of one handler share.
type portal struct {
	Config
	origins *http.CrossOriginProtection
}

// New returns the portal's handler.
func New(config Config) http.Handler {
	p := &portal{Config: config, origins: http.NewCrossOriginProtection()}
	routes := Routes()

	mux := http.NewServeMux()
	for _, route := range routes {
		mux.Handle(route.pattern(), p.handler(route))
	}
	mux.Handle("/", p.unroutedHandler(routes))
	return mux
}

// unroutedHandler refuses the requests that fit no route. Unlike a ServeMux, it does so with the
// portal's own page or JSON.
func (p *portal) unroutedHandler(routes []Route) http.Handler {
	methodsOfPath := map[string][]string{}
	for _, route := range routes {
		methodsOfPath[route.Path] = append(methodsOfPath[route.Path], route.Method)
	}

	mux := http.NewServeMux()
	for path, methods := range methodsOfPath {
		allowed := strings.Join(methods, ", ")
		refusal := p.refusalHandler(registrar.Errorf(badMethod, "this path takes %s", allowed))
		mux.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Allow", allowed)
			refusal.ServeHTTP(w, r)
		})
	}
	mux.Handle("/", p.refusalHandler(registrar.Errorf(registrar.NotFound, "there is no such path")))
	return mux
}

// refusalHandler answers every request with an error.
func (p *portal) refusalHandler(err error) http.Handler {
	return p.handler(Route{handle: func(*call) error { return err }})
}

// handler serves the requests of one route.
func (p *portal) handler(route Route) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		setSecurityHeaders(w.Header())
		r.Body = http.MaxBytesReader(w, r.Body, route.bodyLimit())
		c := &call{
			portal: p,
			w:      &statusRecorder{ResponseWriter: w},
			r:      r,
			isAPI:  strings.HasPrefix(r.URL.Path, apiPrefix),
			client: clientOf(r, p.Proxies),
		}

		err := c.admit(route)
		if err == nil {
			err = route.handle(c)
		}
		if err != nil {
			c.fail(err)
		}
		p.OnReply(route.pattern(), c.w.status)
	})
}

const contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
	"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

func setSecurityHeaders(header http.Header) {
	header.Set("Content-Security-Policy", contentSecurityPolicy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "same-origin")
	header.Set("Cross-Origin-Opener-Policy", "same-origin")
	header.Set("Cache-Control", "no-store")
}

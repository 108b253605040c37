// Package web is the portal's pages and its JSON API.
package web

import (
	"context"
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
	// Dialled reads a host name under a dial zone.
	Dialled func(host string) (e164.Identifier, bool)
	Mirrors []*probe.Table

	Title, Region string
	Languages     *Languages
	Database      string        // of the accounts; may be empty
	AdminToken    accounts.Hash // may be empty
	Proxies       []netip.Prefix
	// LookupRate is a second, and SignInRate a minute, for each client address.
	LookupRate, SignInRate int
	Limiter                *Limiter

	// OnError is told of failures that are the server's own.
	OnError func(error)
	// OnReply is told of each request's route, which is empty if it has none.
	OnReply func(route string, status int)
}

type portal struct {
	Config
	origins *http.CrossOriginProtection
}

// New returns the portal's handler.
func New(config Config) http.Handler {
	p, mux := &portal{Config: config, origins: http.NewCrossOriginProtection()}, http.NewServeMux()
	allowed := map[string][]string{}
	for _, route := range Routes() {
		mux.HandleFunc(route.Method+" "+route.Path, func(w http.ResponseWriter, r *http.Request) { p.serve(route, w, r) })
		allowed[route.Path] = append(allowed[route.Path], route.Method)
	}
	unrouted := http.NewServeMux()
	for path, methods := range allowed {
		unrouted.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Allow", strings.Join(methods, ", "))
			p.serve(Route{handle: func(*call) error { return registrar.Errorf(badMethod, "this path takes %s", w.Header().Get("Allow")) }}, w, r)
		})
	}
	unrouted.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		p.serve(Route{handle: func(*call) error { return registrar.Errorf(registrar.NotFound, "there is no such path") }}, w, r)
	})
	mux.Handle("/", unrouted)
	return mux
}

const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
	"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

func (p *portal) serve(route Route, w http.ResponseWriter, r *http.Request) {
	c := &call{portal: p, w: &recorder{ResponseWriter: w}, r: r, api: strings.HasPrefix(r.URL.Path, "/api/")}
	c.client = clientOf(r, p.Proxies)
	for name, value := range map[string]string{
		"Content-Security-Policy": contentPolicy, "X-Content-Type-Options": "nosniff", "Referrer-Policy": "same-origin",
		"Cross-Origin-Opener-Policy": "same-origin", "Cache-Control": "no-store",
	} {
		w.Header().Set(name, value)
	}
	r.Body = http.MaxBytesReader(w, r.Body, route.bodyLimit())
	err := c.admit(route)
	if err == nil {
		err = route.handle(c)
	}
	if err != nil {
		c.fail(err)
	}
	p.OnReply(strings.TrimSpace(route.Method+" "+route.Path), c.w.status)
}

// A call is one request.
type call struct {
	*portal
	w      *recorder
	r      *http.Request
	api    bool
	client client

	actor   *registrar.Actor // nil for a stranger
	cookie  string           // of the session, if there is one
	payload []byte           // the body of a request to the API
}

func (c *call) ctx() context.Context { return c.r.Context() }

func (c *call) query(name string) string { return strings.TrimSpace(c.r.URL.Query().Get(name)) }

func (c *call) form(name string) string { return strings.TrimSpace(c.r.PostFormValue(name)) }

type recorder struct {
	http.ResponseWriter
	status int // 0 until the header is written
}

func (w *recorder) WriteHeader(status int) {
	w.status = status
	w.ResponseWriter.WriteHeader(status)
}

func (w *recorder) Write(b []byte) (int, error) {
	if w.status == 0 {
		w.status = http.StatusOK
	}
	return w.ResponseWriter.Write(b)
}

func (w *recorder) Unwrap() http.ResponseWriter { return w.ResponseWriter }

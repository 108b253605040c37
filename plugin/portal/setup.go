// Package portal is a CoreDNS plugin that serves web pages and a JSON API over all the
// zones and plugins of its server: lookups for anyone, self-service for the holders of
// numbers, and the registrar's work.
//
// Importing the package registers the plugin.
package portal

import (
	"cmp"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/plugin"
	clog "github.com/coredns/coredns/plugin/pkg/log"
	"golang.org/x/time/rate"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/host/instance"
	"github.com/waypost-dns/waypost/internal/host/lifetime"
	"github.com/waypost-dns/waypost/internal/host/metric"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
	"github.com/waypost-dns/waypost/internal/portal/web"
)

const pluginName = "portal"

var (
	log      = clog.NewWithPlugin(pluginName)
	requests = metric.Subsystem(pluginName).Counter("requests_total", "HTTP requests, by their route and status.", "route", "status")
)

func init() { plugin.Register(pluginName, setup) }

// A portal is one stanza, in one server instance.
type portal struct {
	*config
	life     *lifetime.Lifetime
	chains   chains
	listener *listener
	store    *store
}

func setup(c *caddy.Controller) error {
	life := lifetime.Of(c)
	for c.Next() {
		cfg, err := parse(c)
		if err != nil {
			return plugin.Error(pluginName, err)
		}
		p := &portal{config: cfg, life: life}
		c.OnStartup(func() error {
			if err := p.open(c); err != nil {
				return plugin.Error(pluginName, err)
			}
			return nil
		})
		instance.AfterStartup(c, p.start)
	}
	return nil
}

// open does all that can fail.
func (p *portal) open(c *caddy.Controller) (err error) {
	p.chains, err = newChains(c, pluginName+"://"+p.address)
	if err != nil {
		return err
	}
	if p.tokenFile != "" {
		p.AdminToken, err = adminToken(p.tokenFile)
		if err != nil {
			return err
		}
	}
	p.store, err = acquireStore(p.life, p.Database, p.address)
	if err != nil {
		return err
	}
	p.listener, err = listeners.Acquire(p.life, p.address, func() (*listener, error) { return listen(p.address) })
	return err
}

// start finds what the other plugins hold, and serves it.
func (p *portal) start() error {
	r := &registrar.Registrar{Accounts: p.store.Store, Validation: p.validation, Now: time.Now}
	numberings := handlers[contract.Numbering](p.chains, "enum")
	for _, n := range numberings {
		r.Suffixes = append(r.Suffixes, n.Suffixes()...)
	}
	for _, s := range r.Suffixes {
		p.Region = cmp.Or(p.Region, s.Region)
	}
	for _, d := range handlers[contract.Dynamic](p.chains, "dynupdate") {
		r.AddZone(d.Live())
	}
	var etcd *cluster.Config
	for _, z := range r.AllZones() {
		etcd = cmp.Or(etcd, z.Etcd)
	}
	p.store.share(p.life, etcd)
	for _, m := range handlers[contract.Mirrors](p.chains, "mirrorselect") {
		for _, table := range m.MirrorTables() {
			if !slices.Contains(p.Mirrors, table) {
				p.Mirrors = append(p.Mirrors, table)
			}
		}
	}

	p.Registrar, p.Limiter = r, p.listener.limiter
	p.Source = func(client netip.Addr) ddds.Source { return source{p.chains, client} }
	p.Dialled = func(host string) (id e164.Identifier, ok bool) {
		for i := 0; i < len(numberings) && !ok; i++ {
			id, ok = numberings[i].Dialled(host)
		}
		return id, ok
	}
	sometimes := &rate.Sometimes{First: 10, Interval: 10 * time.Second}
	p.OnError = func(err error) { sometimes.Do(func() { log.Error(err) }) }
	p.OnReply = func(route string, status int) { requests.WithLabelValues(route, strconv.Itoa(status)).Inc() }
	p.listener.serve(p.life, &site{Handler: web.New(p.Config), tls: p.tls})
	return nil
}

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

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/host/instance"
	"github.com/waypost-dns/waypost/internal/host/metric"
	"github.com/waypost-dns/waypost/internal/mirror/probe"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
	"github.com/waypost-dns/waypost/internal/portal/web"
)

const (
	pluginName = "portal"
	// errorBurst is how many of the server's own failures are logged before the rate is limited.
	errorBurst = 10
)

var log = clog.NewWithPlugin(pluginName)

var requestsTotal = metric.Subsystem(pluginName).Counter("requests_total",
	"HTTP requests, by their route and status.", "route", "status")

func init() { plugin.Register(pluginName, setup) }

// A portal is one stanza, in one server instance.
type portal struct {
	config   *config
	instance *instance.Instance

	// The fields below are set by open.

	chains     chains
	adminToken accounts.Hash
	accounts   *openAccounts
	listener   *listener
}

func setup(c *caddy.Controller) error {
	inst := instance.Of(c)
	for c.Next() {
		cfg, err := parse(c)
		if err != nil {
			return plugin.Error(pluginName, err)
		}
		p := &portal{config: cfg, instance: inst}
		c.OnStartup(func() error {
			if err := p.open(c); err != nil {
				return plugin.Error(pluginName, err)
			}
			return nil
		})
		instance.AfterStartup(c, p.start)
		instance.OnCheck(c, func() []error {
			return []error{checkAdminToken(cfg.tokenFile), accounts.Check(cfg.database)}
		})
	}
	return nil
}

// open does all that can fail. It runs before the other plugins start.
func (p *portal) open(c *caddy.Controller) (err error) {
	cfg := p.config
	p.chains, err = newChains(c, pluginName+"://"+cfg.address)
	if err != nil {
		return err
	}
	if cfg.tokenFile != "" {
		p.adminToken, err = loadAdminToken(cfg.tokenFile)
		if err != nil {
			return err
		}
	}
	p.accounts, err = acquireAccounts(p.instance, cfg)
	if err != nil {
		return err
	}
	ports := instance.Singleton(p.instance, func() *ownPorts { return new(ownPorts) })
	open := func() (*listener, error) { return listen(cfg.address, ports) }
	p.listener, err = instance.Share(p.instance, cfg.address, open)
	return err
}

// start finds what the other plugins hold, and serves it. It runs once they have all started.
func (p *portal) start() error {
	cfg := p.config
	numberings := findAll[contract.Numbering](p.chains)
	reg := p.newRegistrar(numberings)
	p.accounts.shareThrough(p.instance, firstEtcd(reg, findAll[contract.ZoneServer](p.chains)))

	if p.adminToken == "" && len(reg.Accounts.View().Tokens()) == 0 {
		log.Warningf("No registrar can sign in to the portal on %s; give its stanza an admin_token", cfg.address)
	}

	errorLog := &logging.Throttle{Interval: logging.ClientInterval, Burst: errorBurst}
	handler := web.New(web.Config{
		Registrar:        reg,
		Source:           func(client netip.Addr) ddds.Source { return ruleSource{chains: p.chains, client: client} },
		IdentifierOfHost: func(host string) (e164.Identifier, bool) { return identifierOfHost(numberings, host) },
		Mirrors:          p.mirrorTables(),
		Load:             p.listener.load,
		Title:            cfg.title,
		Region:           cmp.Or(cfg.region, firstRegion(reg.Suffixes)),
		Languages:        cfg.languages,
		AccountsPath:     cfg.database,
		AdminToken:       p.adminToken,
		Proxies:          cfg.proxies,
		LookupRate:       cfg.lookupRate,
		SignInRate:       cfg.signInRate,
		Limiter:          p.listener.limiter,
		OnError: func(err error) {
			if errorLog.Admit("failure") {
				log.Error(err)
			}
		},
		OnReply: func(route string, status int) {
			requestsTotal.WithLabelValues(route, strconv.Itoa(status)).Inc()
		},
	})
	p.listener.serve(p.instance, &site{handler: handler, tls: cfg.tls})
	return nil
}

// newRegistrar returns a registrar over every live zone of the instance.
func (p *portal) newRegistrar(numberings []contract.Numbering) *registrar.Registrar {
	reg := &registrar.Registrar{Accounts: p.accounts.store, Validation: p.config.validation, Now: time.Now}
	for _, numbering := range numberings {
		reg.Suffixes = append(reg.Suffixes, numbering.Suffixes()...)
	}
	for _, server := range findAll[contract.ZoneServer](p.chains) {
		reg.AddSet(server.Zones())
	}
	return reg
}

// firstEtcd returns the etcd of the first zone that has one, or nil. The accounts are kept there too. A
// stanza with many zones counts only if no other has one, and also while it has no zone.
func firstEtcd(reg *registrar.Registrar, servers []contract.ZoneServer) *cluster.Config {
	for _, z := range reg.AllZones() {
		if z.Etcd != nil && !z.Set.HasMany() {
			return z.Etcd
		}
	}
	for _, server := range servers {
		if etcd := server.Zones().Etcd; etcd != nil {
			return etcd
		}
	}
	return nil
}

// firstRegion returns the first region that an enum stanza names, or "".
func firstRegion(suffixes []contract.Suffix) string {
	for _, suffix := range suffixes {
		if suffix.Region != "" {
			return suffix.Region
		}
	}
	return ""
}

// mirrorTables returns each table of mirrorselect once.
func (p *portal) mirrorTables() []*probe.Table {
	var tables []*probe.Table
	for _, mirrors := range findAll[contract.Mirrors](p.chains) {
		for _, table := range mirrors.MirrorTables() {
			if !slices.Contains(tables, table) {
				tables = append(tables, table)
			}
		}
	}
	return tables
}

// identifierOfHost returns the identifier in a host name, as the first plugin that has its dial zone reads it.
func identifierOfHost(numberings []contract.Numbering, host string) (e164.Identifier, bool) {
	for _, numbering := range numberings {
		if id, ok := numbering.IdentifierOfHost(host); ok {
			return id, true
		}
	}
	return e164.Identifier{}, false
}

package dynupdate

import (
	"context"
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/transfer"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/host/lifetime"
	"github.com/waypost-dns/waypost/internal/zone/update"
)

func init() { plugin.Register(pluginName, setup) }

func setup(c *caddy.Controller) error {
	life := lifetime.Of(c)
	cfg, err := parse(c)
	if err != nil {
		return plugin.Error(pluginName, err)
	}
	s, err := stores.acquire(cfg, life)
	if err != nil {
		return plugin.Error(pluginName, err)
	}

	h := &handler{config: cfg, store: s, life: life}
	h.strangers.Interval, h.outages.Interval = quiet, quiet
	server := cfg.server
	installKeys(server, cfg)
	server.Plugin = append([]plugin.Plugin{func(next plugin.Handler) plugin.Handler { return &datagrams{handler: h, first: next} }}, server.Plugin...)
	server.AllowOpcode(dns.OpcodeUpdate)
	server.AddPlugin(func(next plugin.Handler) plugin.Handler {
		h.next = next
		return h
	})

	c.OnStartup(func() error {
		if err := stores.start(s, life); err != nil {
			return plugin.Error(pluginName, err)
		}
		if slices.ContainsFunc(cfg.policy, func(r update.Rule) bool { return !r.Network.IsValid() }) && server.Handler("tsig") == nil {
			log.Warningf("Every update of %s that is signed with TSIG will be refused: its server block has no tsig plugin", cfg.zone)
		}
		if secondaries, ok := server.Handler("transfer").(*transfer.Transfer); ok {
			h.transfers = true
			life.Go(func(ctx context.Context) { h.notify(ctx, secondaries) })
		}
		return nil
	})
	return nil
}

package dynupdate

import (
	"context"
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/transfer"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/host/dsroute"
	"github.com/waypost-dns/waypost/internal/host/etcdhub"
	"github.com/waypost-dns/waypost/internal/host/instance"
	"github.com/waypost-dns/waypost/internal/host/internals"
	"github.com/waypost-dns/waypost/internal/livezone"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone/update"
)

func init() { plugin.Register(pluginName, setup) }

func setup(c *caddy.Controller) error {
	inst := instance.Of(c)
	cfg, err := parse(c)
	if err != nil {
		return plugin.Error(pluginName, err)
	}

	h := &handler{
		config:        cfg,
		block:         dnsserver.GetConfig(c),
		blockZones:    plugin.OriginsFromArgsOrServerBlock(nil, c.ServerBlockKeys),
		generation:    generationOf(c, inst),
		strangerLog:   logging.Throttle{Interval: logging.ClientInterval},
		outageLog:     logging.Throttle{Interval: logging.ClientInterval},
		recentUpdates: instance.Singleton(inst, newRecentUpdates),
	}
	h.zone, err = h.generation.Open(cfg.Config, h.numberRules)
	if err != nil {
		return plugin.Error(pluginName, err)
	}
	h.joinChain()
	c.OnStartup(func() error { return h.start(inst) })
	return nil
}

type generationKey struct{}

// generationOf returns the zones of the instance that c is setting up. The first stanza makes them,
// and does what concerns all blocks.
func generationOf(c *caddy.Controller, inst *instance.Instance) *livezone.Generation {
	if generation, ok := c.Get(generationKey{}).(*livezone.Generation); ok {
		return generation
	}
	hub := etcdhub.Of(inst)
	manager := instance.Singleton(inst, func() *livezone.Manager {
		return &livezone.Manager{Log: log, Metrics: prometheusMetrics{}, Etcd: hub}
	})
	generation := manager.NewGeneration()
	inst.Defer(generation.Close)
	c.Set(generationKey{}, generation)
	offerDoT(c)
	dsroute.Install(c)
	c.OnStartup(func() error {
		if err := checkSecretsAgree(c); err != nil {
			return plugin.Error(pluginName, err)
		}
		return nil
	})
	return generation
}

// offerDoT has the listeners for DNS over TLS select the protocol "dot", without which BIND transfers
// nothing from them (RFC 9103, section 7.1). A listener takes its settings from the first of its blocks,
// so this changes them all. The other transports put in their own protocols later.
func offerDoT(c *caddy.Controller) {
	for _, block := range internals.AllConfigs(c) {
		if block.TLSConfig != nil && len(block.TLSConfig.NextProtos) == 0 {
			block.TLSConfig.NextProtos = []string{xfr.ALPN}
		}
	}
}

// joinChain puts the handler into its block's chain, and a helper on either side of the tsig plugin.
func (h *handler) joinChain() {
	if h.block.TsigSecret != nil {
		addKeySpellings(h.block.TsigSecret, h.config.keysOfRules())
		internals.AddFirst(h.block, h.newTSIGFront)
	}
	internals.AddAfter(h.block, "tsig", func(next plugin.Handler) plugin.Handler {
		return &transferFront{handler: h, next: next}
	})

	h.block.AllowOpcode(dns.OpcodeUpdate)
	h.block.AddPlugin(func(next plugin.Handler) plugin.Handler {
		h.next = next
		return h
	})
}

// start puts the zone into service, once CoreDNS has accepted the whole Corefile.
func (h *handler) start(inst *instance.Instance) error {
	if err := h.generation.Start(h.zone); err != nil {
		return plugin.Error(pluginName, err)
	}

	needsKey := func(rule update.Rule) bool { return !rule.Network.IsValid() }
	if slices.ContainsFunc(h.config.policy, needsKey) && h.block.Handler("tsig") == nil {
		log.Warningf("Every update of %s that is signed with TSIG will be refused: "+
			"its server block has no tsig plugin", h.config.Name)
	}

	if transferPlugin, ok := instance.Find[*transfer.Transfer](h.block); ok {
		h.stockTransfers = internals.TransferStanzas(transferPlugin)
	}
	h.warnOfLockedOutSecondaries()
	for _, secondary := range h.secondaries(h.config.Name) {
		inst.Go(func(ctx context.Context) { h.zone.KeepNotifying(ctx, xfr.NewPeer(secondary)) })
	}
	return nil
}

package dynupdate

import (
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/transfer"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/host/check"
	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/host/dsroute"
	"github.com/waypost-dns/waypost/internal/host/etcdhub"
	"github.com/waypost-dns/waypost/internal/host/instance"
	"github.com/waypost-dns/waypost/internal/host/internals"
	"github.com/waypost-dns/waypost/internal/livezone"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone/update"
)

func init() {
	plugin.Register(pluginName, setup)
	check.KeyFiles()
}

func setup(c *caddy.Controller) error {
	inst := instance.Of(c)
	cfg, err := parse(c)
	if err != nil {
		return plugin.Error(pluginName, err)
	}

	shared := stanzasOf(c, inst)
	h := &handler{
		config:        cfg,
		block:         dnsserver.GetConfig(c),
		blockZones:    blockZones(c),
		generation:    shared.generation,
		strangerLog:   logging.Throttle{Interval: logging.ClientInterval},
		outageLog:     logging.Throttle{Interval: logging.ClientInterval},
		recentUpdates: instance.Singleton(inst, newRecentUpdates),
	}
	cfg.Rules = h.numberRules
	cfg.Secondaries = h.secondaries
	cfg.KeepGoing = cfg.KeepGoing || instance.IsCheck(c)
	h.zones, err = h.generation.Open(cfg.Stanza)
	if err != nil {
		return plugin.Error(pluginName, err)
	}
	instance.OnCheck(c, h.zones.Failures)
	h.joinChain()
	shared.handlers = append(shared.handlers, h)
	c.OnStartup(h.start)
	return nil
}

// stanzas is what all the stanzas of one instance share.
type stanzas struct {
	generation *livezone.Generation
	handlers   []*handler
}

type stanzasKey struct{}

// stanzasOf returns those of the instance that c is setting up. The first stanza makes them, and does what
// concerns all blocks.
func stanzasOf(c *caddy.Controller, inst *instance.Instance) *stanzas {
	if shared, ok := c.Get(stanzasKey{}).(*stanzas); ok {
		return shared
	}
	hub := etcdhub.Of(inst)
	manager := instance.Singleton(inst, func() *livezone.Manager {
		return livezone.NewManager(log, prometheusMetrics{}, hub)
	})
	if instance.IsCheck(c) {
		manager.OnlyInspect()
	}
	watchedManager.Put(inst, manager, nil)
	shared := &stanzas{generation: manager.NewGeneration()}
	inst.Defer(shared.generation.Close)
	c.Set(stanzasKey{}, shared)

	offerDoT(c)
	dsroute.Install(c)
	// This runs before any zone starts, since a zone gets its rules from all the stanzas that share it.
	prepare := func() error {
		keys := definedKeys(c)
		for _, h := range shared.handlers {
			h.meetOtherPlugins()
			h.warnOfUnknownKeys(keys)
		}
		if err := checkSecretsAgree(c); err != nil {
			return plugin.Error(pluginName, err)
		}
		return nil
	}
	c.OnStartup(prepare)
	instance.OnCheck(c, func() []error { return []error{prepare()} })
	return shared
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

// meetOtherPlugins finds what the stanza needs of the other plugins of its block.
func (h *handler) meetOtherPlugins() {
	if transferPlugin, ok := instance.Find[*transfer.Transfer](h.block); ok {
		h.stockTransfers = internals.TransferStanzas(transferPlugin)
	}
	h.numbering, _ = instance.Find[contract.Numbering](h.block)
	h.refusesUnknown = h.config.HasMany() && !instance.HasDataFrom(h.block, pluginName)
	h.zones.SetView(h.block.ViewName)

	needsKey := func(rule update.Rule) bool { return !rule.Network.IsValid() }
	if slices.ContainsFunc(h.config.policy, needsKey) && h.block.Handler("tsig") == nil {
		log.Warningf("Every update of %s that is signed with TSIG will be refused: "+
			"its server block has no tsig plugin", h.config.Name)
	}
	h.warnOfLockedOutSecondaries()
}

// warnOfUnknownKeys logs the keys of rules that no block defines. A name in the zone may be that of a key
// for SIG(0).
func (h *handler) warnOfUnknownKeys(isDefined map[string]bool) {
	for _, key := range h.config.keysOfRules() {
		name := key.Lower().String()
		if h.block.TsigSecret != nil && !isDefined[name] && !key.Within(h.config.Origin) {
			log.Warningf("A rule of %s is for the key %s, which no tsig stanza has; is it misspelt?",
				h.config.Name, name)
			isDefined[name] = true // It is named only once.
		}
	}
}

// definedKeys returns the names of all TSIG keys of the instance that c has set up, in lower case.
func definedKeys(c *caddy.Controller) map[string]bool {
	names := make(map[string]bool)
	for _, block := range internals.AllConfigs(c) {
		for name := range block.TsigSecret {
			names[dns.CanonicalName(name)] = true
		}
	}
	return names
}

// start puts the zones into service, once CoreDNS has accepted the whole Corefile.
func (h *handler) start() error {
	if err := h.zones.Start(); err != nil {
		return plugin.Error(pluginName, err)
	}
	return nil
}

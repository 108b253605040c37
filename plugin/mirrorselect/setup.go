package mirrorselect

import (
	"context"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"

	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/host/instance"
	"github.com/waypost-dns/waypost/internal/livezone"
	"github.com/waypost-dns/waypost/internal/mirror/probe"
)

func init() { plugin.Register(pluginName, setup) }

func setup(c *caddy.Controller) error {
	inst := instance.Of(c)
	h, err := parse(c)
	if err != nil {
		return plugin.Error(pluginName, err)
	}
	block := dnsserver.GetConfig(c)
	block.AddPlugin(func(next plugin.Handler) plugin.Handler {
		h.next = next
		return h
	})
	c.OnStartup(func() error {
		h.start(inst)
		return nil
	})
	instance.AfterStartup(c, func() error {
		if server, ok := instance.Find[contract.ZoneServer](block); ok {
			h.startPremeasuring(inst, server.Zones())
		}
		return nil
	})
	return nil
}

// start gives each stanza its table of scores. The tables belong to the process, so scores outlive a reload.
func (h *handler) start(inst *instance.Instance) {
	tables := instance.Singleton(inst, newTablePool)
	for _, s := range h.stanzas {
		if err := s.Plan.Check(); err != nil {
			log.Warning(err)
		}
		table, release := tables.Acquire(s.Config)
		s.table = table
		inst.Defer(release)
	}
	h.started.Store(true)
}

// startPremeasuring has each stanza that wants to measure its names in the block's live zones.
func (h *handler) startPremeasuring(inst *instance.Instance, zones *livezone.Set) {
	for _, s := range h.stanzas {
		if *s.premeasures {
			inst.Go(func(ctx context.Context) { s.premeasure(ctx, snapshotsOf(zones)) })
		}
	}
}

func newTablePool() *probe.Pool {
	return &probe.Pool{Network: &probe.System{}, Observer: observer}
}

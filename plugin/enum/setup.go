package enum

import (
	"context"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"

	"github.com/waypost-dns/waypost/internal/host/instance"
)

func init() { plugin.Register(pluginName, setup) }

func setup(c *caddy.Controller) error {
	inst := instance.Of(c)
	inService := instance.Singleton(inst, func() *tablesInService { return new(tablesInService) })
	h, err := parse(c, inService)
	if err != nil {
		return plugin.Error(pluginName, err)
	}
	block := dnsserver.GetConfig(c)
	block.AddPlugin(func(next plugin.Handler) plugin.Handler {
		h.next = next
		return h
	})
	c.OnStartup(func() error { return h.start(inst, block, inService) })
	instance.OnCheck(c, func() []error { return []error{h.checkBlocks(block)} })
	return nil
}

// start reports the tables that were loaded, and begins to watch their files.
func (h *handler) start(inst *instance.Instance, block *dnsserver.Config, inService *tablesInService) error {
	if err := h.checkBlocks(block); err != nil {
		return plugin.Error(pluginName, err)
	}
	for _, s := range h.stanzas {
		if s.tables == nil {
			continue
		}
		s.tables.report()
		inst.Defer(inService.add(s.tables))
		if s.reload > 0 {
			inst.Go(func(ctx context.Context) { s.tables.watch(ctx, s.reload) })
		}
	}
	return nil
}

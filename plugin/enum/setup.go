package enum

import (
	"context"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"

	"github.com/waypost-dns/waypost/internal/host/lifetime"
)

func init() { plugin.Register(pluginName, setup) }

func setup(c *caddy.Controller) error {
	life := lifetime.Of(c)
	h, err := parse(c)
	if err != nil {
		return plugin.Error(pluginName, err)
	}
	server := dnsserver.GetConfig(c)
	server.AddPlugin(func(next plugin.Handler) plugin.Handler {
		h.next = next
		return h
	})
	c.OnStartup(func() error {
		if err := h.checkBlocks(server); err != nil {
			return plugin.Error(pluginName, err)
		}
		for _, s := range h.stanzas {
			if s.tables == nil {
				continue
			}
			s.tables.report()
			if s.reload > 0 {
				life.Go(func(ctx context.Context) { s.tables.watch(ctx, s.reload) })
			}
		}
		return nil
	})
	return nil
}

package mirrorselect

import (
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"

	"github.com/waypost-dns/waypost/internal/lifetime"
	"github.com/waypost-dns/waypost/internal/probe"
)

func init() { plugin.Register(pluginName, setup) }

func setup(c *caddy.Controller) error {
	life := lifetime.Of(c)
	h, err := parse(c, &probe.System{})
	if err != nil {
		return plugin.Error(pluginName, err)
	}
	dnsserver.GetConfig(c).AddPlugin(func(next plugin.Handler) plugin.Handler {
		h.next = next
		return h
	})
	c.OnStartup(func() error {
		for _, s := range h.stanzas {
			if slices.Contains(s.probes.Plan, probe.Method{Kind: probe.ICMP}) {
				if err := probe.CheckICMP(); err != nil {
					log.Warningf("ICMP probes will fail: %v", err)
				}
			}
			life.Go(s.table.Run)
		}
		h.running.Store(true)
		return nil
	})
	return nil
}

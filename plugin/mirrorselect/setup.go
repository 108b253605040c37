package mirrorselect

import (
	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"

	"github.com/waypost-dns/waypost/internal/host/lifetime"
	"github.com/waypost-dns/waypost/internal/mirror/probe"
)

// tables is for the whole process. A reload starts the new instance before it stops the old.
var tables = probe.Pool{Network: &probe.System{}, Observer: probe.Observer{OnProbe: countProbe, OnResize: countTargets}}

func init() { plugin.Register(pluginName, setup) }

func setup(c *caddy.Controller) error {
	life := lifetime.Of(c)
	h, err := parse(c)
	if err != nil {
		return plugin.Error(pluginName, err)
	}
	dnsserver.GetConfig(c).AddPlugin(func(next plugin.Handler) plugin.Handler {
		h.next = next
		return h
	})
	c.OnStartup(func() error {
		for _, s := range h.stanzas {
			if err := s.Plan.Check(); err != nil {
				log.Warning(err)
			}
			var release func()
			s.table, release = tables.Acquire(s.Config)
			life.Defer(release)
		}
		h.running.Store(true)
		return nil
	})
	return nil
}

// Package express is a CoreDNS plugin that serves server blocks from a faster listener, in place of the
// ordinary one or beside it.
//
// Importing the package registers the plugin.
package express

import (
	"github.com/coredns/caddy"
	"github.com/coredns/coredns/plugin"
	clog "github.com/coredns/coredns/plugin/pkg/log"

	"github.com/waypost-dns/waypost/internal/host/instance"
)

const pluginName = "express"

var log = clog.NewWithPlugin(pluginName)

func init() { plugin.Register(pluginName, setup) }

func setup(c *caddy.Controller) error {
	p := planOf(c)
	for c.Next() {
		// A copy of the controller stays at the stanza's line, for errors that show later.
		position := *c
		addresses, chosen, err := parse(c)
		if err != nil {
			return plugin.Error(pluginName, err)
		}
		p.stanzas = append(p.stanzas, stanza{c: &position, addresses: addresses, settings: chosen})
	}
	return nil
}

type planKey struct{}

// planOf returns the plan of the instance that c is setting up. The first stanza makes it, and has it
// carried out as the instance starts.
func planOf(c *caddy.Controller) *plan {
	if known, ok := c.Get(planKey{}).(*plan); ok {
		return known
	}
	p := &plan{instance: instance.Of(c)}
	c.Set(planKey{}, p)

	instance.OnCheck(c, func() []error { return []error{named(p.prepare())} })
	instance.EditServers(c, func(servers []caddy.Server) ([]caddy.Server, error) {
		if err := p.prepare(); err != nil {
			return nil, named(err)
		}
		return p.replaceServers(servers), nil
	})
	instance.AfterStartup(c, func() error { return named(p.start()) })
	return p
}

// named puts the plugin's name before an error, which may be nil.
func named(err error) error {
	if err == nil {
		return nil
	}
	return plugin.Error(pluginName, err)
}

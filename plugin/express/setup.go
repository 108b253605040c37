// Package express is a CoreDNS plugin that adds a faster listener for the server blocks of an
// ordinary one.
//
// Importing the package registers the plugin.
package express

import (
	"fmt"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/coredns/coredns/plugin/pkg/transport"

	"github.com/waypost-dns/waypost/internal/base/hostport"
	"github.com/waypost-dns/waypost/internal/express"
	"github.com/waypost-dns/waypost/internal/host/instance"
	"github.com/waypost-dns/waypost/internal/host/lifetime"
)

const pluginName = "express"

var (
	log       = clog.NewWithPlugin(pluginName)
	listeners lifetime.Pool[*express.Listener]
)

func init() { plugin.Register(pluginName, setup) }

// An endpoint is one address, in one server instance.
type endpoint struct {
	address string
	settings
	life *lifetime.Lifetime

	ordinary string // the listener whose blocks it serves
	blocks   []express.Block
	server   *dnsserver.Server
	listener *express.Listener
}

// endpointKey is where an instance keeps the endpoint of an address.
type endpointKey string

func setup(c *caddy.Controller) error {
	life := lifetime.Of(c)
	for c.Next() {
		addresses, chosen, err := parse(c)
		if err != nil {
			return plugin.Error(pluginName, err)
		}
		for _, address := range addresses {
			// Each block of a listener may name it, as a snippet does that they all import.
			e, again := c.Get(endpointKey(address)).(*endpoint)
			if !again {
				e = &endpoint{address: address, settings: chosen, life: life}
				c.Set(endpointKey(address), e)
				instance.AfterStartup(c, e.start)
			} else if !e.equal(chosen) {
				return plugin.Error(pluginName, c.Errf("%s has other settings in another stanza", address))
			}
			c.OnStartup(func() error {
				if err := e.open(c); err != nil {
					return plugin.Error(pluginName, err)
				}
				return nil
			})
		}
	}
	return nil
}

func (e *endpoint) label() string { return transport.DNS + "://" + e.address }

// open does all that can fail.
func (e *endpoint) open(c *caddy.Controller) error {
	all, err := instance.Listeners(c)
	if err != nil {
		return err
	}
	own := all[0].Transport + "://" + all[0].Address.String()
	if e.ordinary == own {
		return nil
	} else if e.ordinary != "" {
		return fmt.Errorf("%s cannot serve the blocks of both %s and %s", e.address, e.ordinary, own)
	}
	// The kernel would let the two share it, and deal queries out between them.
	for _, l := range all {
		if address, _ := hostport.Listen(l.Address.String(), ""); address == e.address {
			return fmt.Errorf("%s is the address of a server block; give the block another port, or bind it to loopback", e.address)
		}
	}
	e.ordinary = own
	for _, config := range all[0].Configs {
		e.blocks = append(e.blocks, express.Block{Config: config, Chain: instance.Chain(config)})
	}
	e.server, err = all[0].Server(e.label())
	if err != nil {
		return err
	}
	e.listener, err = listeners.Acquire(e.life, e.address, func() (*express.Listener, error) { return express.Listen(e.address) })
	return err
}

func (e *endpoint) start() error {
	site := &express.Site{Limits: e.limits(), Server: e.server, Routes: express.NewRoutes(e.label(), e.blocks)}
	log.Infof("Serving the blocks of %s on %s", e.ordinary, e.address)
	for _, obstacle := range site.Obstacles {
		log.Info(obstacle)
	}
	e.listener.Serve(e.life, site)
	return nil
}

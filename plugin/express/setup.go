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
	"github.com/waypost-dns/waypost/internal/host/internals"
)

const pluginName = "express"

var log = clog.NewWithPlugin(pluginName)

func init() { plugin.Register(pluginName, setup) }

// An endpoint is one address of express, in one server instance.
type endpoint struct {
	address  string
	settings settings
	instance *instance.Instance

	// The fields below are set by open.

	// ordinary names the ordinary listener whose blocks the endpoint serves.
	ordinary string
	blocks   []express.Block
	server   *dnsserver.Server
	listener *express.Listener
}

// endpointKey is the key under which an instance keeps the endpoint of an address.
type endpointKey string

func setup(c *caddy.Controller) error {
	inst := instance.Of(c)
	for c.Next() {
		addresses, chosen, err := parse(c)
		if err != nil {
			return plugin.Error(pluginName, err)
		}
		for _, address := range addresses {
			if err := addEndpoint(c, &endpoint{address: address, settings: chosen, instance: inst}); err != nil {
				return plugin.Error(pluginName, err)
			}
		}
	}
	return nil
}

// addEndpoint has an endpoint opened and started with the server. Several blocks of one listener may
// name the same address, as they do if they all import one snippet. They then share the first endpoint.
func addEndpoint(c *caddy.Controller, wanted *endpoint) error {
	e, exists := c.Get(endpointKey(wanted.address)).(*endpoint)
	if !exists {
		e = wanted
		c.Set(endpointKey(e.address), e)
		instance.AfterStartup(c, e.start)
	} else if !e.settings.equal(wanted.settings) {
		return c.Errf("%s has other settings in another stanza", e.address)
	}

	instance.OnCheck(c, func() []error {
		_, err := e.chooseOrdinary(c)
		return []error{err}
	})
	c.OnStartup(func() error {
		if err := e.open(c); err != nil {
			return plugin.Error(pluginName, err)
		}
		return nil
	})
	return nil
}

// label returns the endpoint's name in metrics.
func (e *endpoint) label() string { return transport.DNS + "://" + e.address }

// chooseOrdinary gives the endpoint the listener of the block that c has set up. It returns nil if another
// block of that listener has done so.
func (e *endpoint) chooseOrdinary(c *caddy.Controller) (*instance.Listener, error) {
	listeners, err := instance.Listeners(c)
	if err != nil {
		return nil, err
	}
	ordinary := listeners[0]
	if e.ordinary == ordinary.String() {
		return nil, nil
	}
	if e.ordinary != "" {
		return nil, fmt.Errorf("%s cannot serve the blocks of both %s and %s", e.address, e.ordinary, ordinary)
	}
	e.ordinary = ordinary.String()
	return ordinary, e.checkAddressIsFree(listeners)
}

// open binds the address for the listener of the block that c has set up. It does all that can fail,
// and runs before the other plugins start.
func (e *endpoint) open(c *caddy.Controller) error {
	ordinary, err := e.chooseOrdinary(c)
	if ordinary == nil || err != nil {
		return err
	}
	for _, config := range ordinary.Configs {
		// Filters that are no views come only when the other plugins start.
		hasView := len(config.FilterFuncs) > 0
		e.blocks = append(e.blocks, express.Block{Config: config, Chain: internals.Chain(config), HasView: hasView})
	}
	e.server, err = internals.NewServer(e.label(), ordinary.Configs)
	if err != nil {
		return err
	}
	e.listener, err = instance.Share(e.instance, e.address, func() (*express.Listener, error) {
		return express.Listen(e.address)
	})
	return err
}

// checkAddressIsFree refuses the address of an ordinary listener. The kernel would let the two share
// it, and deal the queries out between them.
func (e *endpoint) checkAddressIsFree(listeners []*instance.Listener) error {
	for _, l := range listeners {
		// An address that cannot be read is not this one.
		address, _ := hostport.ParseListen(l.Address.String(), "")
		if address == e.address {
			return fmt.Errorf("%s is the address of a server block; "+
				"give the block another port, or bind it to loopback", e.address)
		}
	}
	return nil
}

// start begins to serve, once all the other plugins have started.
func (e *endpoint) start() error {
	site := &express.Site{Limits: e.settings.limits(), Server: e.server, Routes: express.NewRoutes(e.label(), e.blocks)}
	log.Infof("Serving the blocks of %s on %s", e.ordinary, e.address)
	for _, obstacle := range site.Obstacles {
		log.Info(obstacle)
	}
	e.listener.Serve(e.instance, site)
	return nil
}

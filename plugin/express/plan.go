package express

import (
	"errors"
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin/pkg/transport"

	"github.com/waypost-dns/waypost/internal/base/hostport"
	"github.com/waypost-dns/waypost/internal/express"
	"github.com/waypost-dns/waypost/internal/host/instance"
	"github.com/waypost-dns/waypost/internal/host/internals"
)

// A stanza with no addresses is for those of its block.
type stanza struct {
	c         *caddy.Controller
	addresses []string
	settings  settings
}

// A plan is all that express does in one server instance.
type plan struct {
	instance  *instance.Instance
	stanzas   []stanza
	endpoints []*endpoint
	blocks    express.Blocks
}

// prepare works out the endpoints. CoreDNS must have made its servers, and no plugin may have started.
func (p *plan) prepare() error {
	for _, s := range p.stanzas {
		wanted, err := s.endpoints()
		if err != nil {
			return err
		}
		for _, e := range wanted {
			if err := p.add(e); err != nil {
				return s.c.Err(err.Error())
			}
		}
	}
	return nil
}

// add takes an endpoint. Several blocks of one listener may want the same, as they do if they all import
// one snippet.
func (p *plan) add(wanted *endpoint) error {
	for _, e := range p.endpoints {
		if e.address == wanted.address {
			return e.checkAgrees(wanted)
		}
	}
	p.endpoints = append(p.endpoints, wanted)
	return wanted.prepare(p.blocks.Of(wanted.ordinary.Configs))
}

func (s stanza) endpoints() ([]*endpoint, error) {
	listeners, err := instance.Listeners(s.c)
	if err != nil {
		return nil, err
	}
	if s.addresses == nil {
		return s.ownEndpoints(listeners)
	}

	var wanted []*endpoint
	for _, address := range s.addresses {
		// The kernel would let the two share the address, and deal the queries out between them.
		isTaken := func(l *instance.Listener) bool {
			// An address that cannot be read is not this one.
			other, _ := hostport.ParseListen(l.Address.String(), "")
			return other == address
		}
		if slices.ContainsFunc(listeners, isTaken) {
			return nil, s.c.Errf("%s is the address of a server block; "+
				"with no address, express takes the place of its block's listener", address)
		}
		wanted = append(wanted, &endpoint{address: address, settings: s.settings, ordinary: listeners[0]})
	}
	return wanted, nil
}

// ownEndpoints returns an endpoint for each listener of the stanza's block that is for plain DNS.
func (s stanza) ownEndpoints(listeners []*instance.Listener) ([]*endpoint, error) {
	// The Configs of a block follow each other, one for each key.
	all := internals.AllConfigs(s.c)
	own := all[slices.Index(all, dnsserver.GetConfig(s.c)):][:len(s.c.ServerBlockKeys)]
	isOwn := func(config *dnsserver.Config) bool { return slices.Contains(own, config) }

	var wanted []*endpoint
	for _, l := range listeners {
		if l.Transport != transport.DNS || !slices.ContainsFunc(l.Configs, isOwn) {
			continue
		}
		address, err := hostport.ParseListen(l.Address.String(), "")
		if err != nil {
			return nil, s.c.Err(err.Error())
		}
		wanted = append(wanted, &endpoint{address: address, settings: s.settings, ordinary: l, replaces: true})
	}
	if wanted == nil {
		return nil, s.c.Err("the block has no address for plain DNS; give express one, such as :53")
	}
	return wanted, nil
}

// replaceServers puts a stand-in in the place of each of CoreDNS's servers whose address an endpoint has.
func (p *plan) replaceServers(servers []caddy.Server) []caddy.Server {
	for _, e := range p.endpoints {
		if !e.replaces {
			continue
		}
		// With the multisocket plugin, an address has several servers.
		servers = slices.DeleteFunc(servers, func(server caddy.Server) bool {
			ordinary, ok := server.(*dnsserver.Server)
			return ok && ordinary.Addr == e.ordinary.String()
		})
		servers = append(servers, newStandIn(e))
	}
	return servers
}

// start begins to serve, once all the other plugins have started.
func (p *plan) start() error {
	var failures []error
	for _, e := range p.endpoints {
		failures = append(failures, e.bind(p.instance))
	}
	if err := errors.Join(failures...); err != nil {
		return err
	}
	for _, e := range p.endpoints {
		e.serve(p.instance)
	}
	return nil
}

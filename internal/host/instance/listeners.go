package instance

import (
	"net"
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"

	"github.com/waypost-dns/waypost/internal/host/internals"
)

// Listener is one of CoreDNS's ordinary listeners.
type Listener struct {
	Transport string
	Address   *net.TCPAddr
	// Configs has one entry for each zone of each block that the listener serves.
	Configs []*dnsserver.Config
}

// String returns the transport and the address, as in dns://127.0.0.1:53.
func (l *Listener) String() string { return l.Transport + "://" + l.Address.String() }

// Listeners returns all the listeners of an instance. The first is that of the block which c is setting
// up. Call it only once the servers are made.
func Listeners(c *caddy.Controller) ([]*Listener, error) {
	all, known := c.Get(listenersKey{}).([]*Listener)
	if !known {
		var err error
		all, err = findListeners(c)
		if err != nil {
			return nil, err
		}
		c.Set(listenersKey{}, all)
	}

	ownConfig := dnsserver.GetConfig(c)
	own := slices.IndexFunc(all, func(l *Listener) bool { return slices.Contains(l.Configs, ownConfig) })
	return slices.Concat(all[own:own+1], all[:own], all[own+1:]), nil
}

type listenersKey struct{}

func findListeners(c *caddy.Controller) ([]*Listener, error) {
	var all []*Listener
	for _, config := range internals.AllConfigs(c) {
		for _, host := range config.ListenHosts {
			address, err := net.ResolveTCPAddr("tcp", net.JoinHostPort(host, config.Port))
			if err != nil {
				return nil, err
			}
			wanted := &Listener{Transport: config.Transport, Address: address}
			index := slices.IndexFunc(all, func(l *Listener) bool { return l.String() == wanted.String() })
			if index < 0 {
				index = len(all)
				all = append(all, wanted)
			}
			all[index].Configs = append(all[index].Configs, config)
		}
	}
	return all, nil
}

// Find returns the plugin of a server block that has a role. The role is an interface of package
// contract, or the type of a stock plugin's handler. Call it from a startup callback, or later.
func Find[Role any](block *dnsserver.Config) (Role, bool) {
	for _, handler := range block.Handlers() {
		if found, ok := handler.(Role); ok {
			return found, true
		}
	}
	var none Role
	return none, false
}

// withoutData is the plugins late in the chain that answer no query, or are asked about that directly.
var withoutData = []string{"transfer", "dynupdate", "loop", "view"}

// HasDataFrom reports whether a block has a stock plugin with data to answer from, at or after a directive
// in the chain. Call it from a startup callback, or later.
func HasDataFrom(block *dnsserver.Config, directive string) bool {
	later := dnsserver.Directives[slices.Index(dnsserver.Directives, directive):]
	return slices.ContainsFunc(later, func(name string) bool {
		return !slices.Contains(withoutData, name) && block.Handler(name) != nil
	})
}

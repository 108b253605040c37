// Package instance lets a plugin that has a listener of its own reach all the server
// blocks of a Corefile.
package instance

import (
	"context"
	"net"
	"slices"
	"sync"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	clog "github.com/coredns/coredns/plugin/pkg/log"

	"github.com/waypost-dns/waypost/internal/host/lifetime"
)

// Listener is an ordinary listener. It has a Config for each zone of its blocks.
type Listener struct {
	Transport string
	Address   *net.TCPAddr
	Configs   []*dnsserver.Config
}

// Listeners returns them all, and first that of the block which c is setting up. It
// may be called only from a startup callback.
func Listeners(c *caddy.Controller) ([]*Listener, error) {
	var all []*Listener
	own, configs := dnsserver.GetConfig(c), configsOf(c)
	for _, config := range configs {
		for _, host := range config.ListenHosts {
			address, err := net.ResolveTCPAddr("tcp", net.JoinHostPort(host, config.Port))
			if err != nil {
				return nil, err
			}
			i := slices.IndexFunc(all, func(l *Listener) bool {
				return l.Transport == config.Transport && l.Address.String() == address.String()
			})
			if i < 0 {
				i, all = len(all), append(all, &Listener{Transport: config.Transport, Address: address})
			}
			all[i].Configs = append(all[i].Configs, config)
		}
	}
	i := slices.IndexFunc(all, func(l *Listener) bool { return slices.Contains(l.Configs, own) })
	return slices.Concat(all[i:i+1], all[:i], all[i+1:]), nil
}

// configsOf counts through blocks and keys. For one too many, CoreDNS makes an empty
// Config, which would break MakeServers; but that has run.
func configsOf(c *caddy.Controller) (configs []*dnsserver.Config) {
	at := *c
	for at.ServerBlockIndex, at.ServerBlockKeyIndex = 0, 0; ; {
		switch config := dnsserver.GetConfig(&at); {
		case config.Zone != "":
			configs = append(configs, config)
			at.ServerBlockKeyIndex++
		case at.ServerBlockKeyIndex == 0:
			return configs
		default:
			at.ServerBlockIndex, at.ServerBlockKeyIndex = at.ServerBlockIndex+1, 0
		}
	}
}

// Server makes another server for the listener's blocks, as multisocket does. Label is
// its name in metrics. Call it before the other plugins start.
func (l *Listener) Server(label string) (*dnsserver.Server, error) {
	if clog.D.Value() { // which NewServer clears, unless these very blocks have debug
		defer clog.D.Set()
	}
	return dnsserver.NewServer(label, l.Configs)
}

// Chain returns the handlers of a zone in their order, also those that CoreDNS's registry
// misses. Call it before Server.
func Chain(config *dnsserver.Config) []plugin.Handler {
	chain := make([]plugin.Handler, len(config.Plugin)+1)
	for i, link := range slices.Backward(config.Plugin) {
		chain[i] = link(chain[i+1])
	}
	return chain[:len(config.Plugin)]
}

// Context returns what the plugins of a server expect to come with a request.
func Context(ctx context.Context, server *dnsserver.Server) context.Context {
	return context.WithValue(context.WithValue(ctx, dnsserver.Key{}, server), dnsserver.LoopKey{}, 0)
}

var last struct {
	sync.Mutex
	registered bool
	waiting    map[caddy.Context][]func()
}

// AfterStartup has work run after the startup callbacks of all plugins.
func AfterStartup(c *caddy.Controller, work func() error) {
	ctx := c.Context()
	lifetime.Of(c).Defer(func() { take(ctx) })
	last.Lock()
	defer last.Unlock()
	if !last.registered {
		last.registered, last.waiting = true, make(map[caddy.Context][]func())
		caddy.RegisterParsingCallback(c.ServerType(), dnsserver.Directives[len(dnsserver.Directives)-1], func(ctx caddy.Context) error {
			for _, register := range take(ctx) {
				register()
			}
			return nil
		})
	}
	last.waiting[ctx] = append(last.waiting[ctx], func() { c.OnStartup(work) })
}

func take(ctx caddy.Context) []func() {
	last.Lock()
	defer last.Unlock()
	defer delete(last.waiting, ctx)
	return last.waiting[ctx]
}

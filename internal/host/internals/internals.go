// Package internals has everything that depends on parts of CoreDNS which are private, or which it
// does not promise to keep. No other package may depend on such parts.
//
// Each function has a test that fails if an upgrade of CoreDNS moves what it relies on.
package internals

import (
	"context"
	"reflect"
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/coredns/coredns/plugin/pkg/nonwriter"
	"github.com/coredns/coredns/plugin/tsig"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// AllConfigs returns the Config of every zone of every server block, in the Corefile's order. CoreDNS
// keeps that list in a private field.
func AllConfigs(c *caddy.Controller) []*dnsserver.Config {
	return privateField[[]*dnsserver.Config](reflect.ValueOf(c.Context()), "configs")
}

// ConfigsByZone returns the blocks of a server by their zones, which is the table that it routes by.
func ConfigsByZone(server *dnsserver.Server) map[string][]*dnsserver.Config {
	return privateField[map[string][]*dnsserver.Config](reflect.ValueOf(server), "zones")
}

// privateField reads a field of the struct behind a pointer. It panics if that has no such field of type T.
func privateField[T any](pointer reflect.Value, name string) T {
	return *privatePlace[T](pointer, name)
}

// privatePlace is like privateField, but returns the field's address.
func privatePlace[T any](pointer reflect.Value, name string) *T {
	field := pointer.Elem().FieldByName(name)
	return reflect.NewAt(field.Type(), field.Addr().UnsafePointer()).Interface().(*T)
}

// AddAfter puts a handler into a block's chain where the next plugin after a directive would be, whether
// or not the block has that directive. A link tells its name only once it is made, so this makes each
// for a trial. The server makes them all again.
func AddAfter(config *dnsserver.Config, directive string, link plugin.Plugin) {
	later := dnsserver.Directives[slices.Index(dnsserver.Directives, directive)+1:]
	at := slices.IndexFunc(config.Plugin, func(other plugin.Plugin) bool {
		return slices.Contains(later, other(nil).Name())
	})
	if at < 0 {
		at = len(config.Plugin)
	}
	config.Plugin = slices.Insert(config.Plugin, at, link)
}

// AddFirst puts a handler at the front of a block's chain, ahead of plugins that were set up earlier.
func AddFirst(config *dnsserver.Config, link plugin.Plugin) {
	config.Plugin = append([]plugin.Plugin{link}, config.Plugin...)
}

// Chain returns the handlers of a block in their order. Unlike Config.Handlers, it also has those
// whose names are not directives.
//
// It links the handlers anew, as making a server does. Call it before NewServer, so that the links
// which stay are the server's.
func Chain(config *dnsserver.Config) []plugin.Handler {
	chain := make([]plugin.Handler, len(config.Plugin))
	var next plugin.Handler
	for i, link := range slices.Backward(config.Plugin) {
		next = link(next)
		chain[i] = next
	}
	return chain
}

// NewServer makes a further server for blocks that have one already, as the multisocket plugin does.
// Label is its name in metrics. Call it before the blocks' plugins have started.
func NewServer(label string, configs []*dnsserver.Config) (*dnsserver.Server, error) {
	// CoreDNS turns debug logging off for the whole process unless these very blocks ask for it.
	if clog.D.Value() {
		defer clog.D.Set()
	}
	return dnsserver.NewServer(label, configs)
}

// RequestContext adds to a context what CoreDNS's own listeners give the plugins with each request.
func RequestContext(ctx context.Context, server *dnsserver.Server) context.Context {
	ctx = context.WithValue(ctx, dnsserver.Key{}, server)
	return context.WithValue(ctx, dnsserver.LoopKey{}, 0)
}

// OnAllSetUp has a function run for this and every later reading of a Corefile, when all its plugins
// have been set up and none has started. It cannot be undone, so call it once.
//
// CoreDNS has no such event. This uses the callback that follows its last directive, which runs
// whether or not the Corefile has that directive.
func OnAllSetUp(c *caddy.Controller, callback func(caddy.Context)) {
	lastDirective := dnsserver.Directives[len(dnsserver.Directives)-1]
	caddy.RegisterParsingCallback(c.ServerType(), lastDirective, func(ctx caddy.Context) error {
		callback(ctx)
		return nil
	})
}

// AroundSetup has two functions run before and after the setup of a directive, for this and every later
// reading of a Corefile. It cannot be undone, so call it once. It does nothing in a build that lacks the directive.
func AroundSetup(c *caddy.Controller, directive string, before, after func()) {
	at := slices.Index(dnsserver.Directives, directive)
	if at < 1 {
		return
	}
	for i, callback := range []func(){before, after} {
		caddy.RegisterParsingCallback(c.ServerType(), dnsserver.Directives[at-1+i], func(caddy.Context) error {
			callback()
			return nil
		})
	}
}

// IsAlive reports whether a reading of the Corefile is being set up or is running. CoreDNS runs no
// callback for one that fails to start, but it does take it off this list.
func IsAlive(ctx caddy.Context) bool {
	return slices.ContainsFunc(caddy.Instances(), func(instance *caddy.Instance) bool {
		instance.StorageMu.RLock()
		defer instance.StorageMu.RUnlock()
		return instance.Storage[aliveKey{}] == ctx
	})
}

// TrackLife makes IsAlive work for the reading of the Corefile that c is setting up.
func TrackLife(c *caddy.Controller) { c.Set(aliveKey{}, c.Context()) }

type aliveKey struct{}

// RequiresKeyForQueries reports whether a tsig plugin refuses any unsigned query for records. A key
// that only transfers or updates need does not count.
//
// The plugin does not tell its settings, so this tries a copy of it with each type that its stanza
// can name.
func RequiresKeyForQueries(original *tsig.TSIGServer) bool {
	if len(original.Zones) == 0 {
		return false
	}
	trial := *original
	trial.Next = plugin.HandlerFunc(func(context.Context, dns.ResponseWriter, *dns.Msg) (int, error) {
		return dns.RcodeSuccess, nil
	})

	for qtype := range dns.TypeToString {
		if zone.IsMetaType(qtype) && qtype != dns.TypeANY {
			continue
		}
		w := nonwriter.New(nil)
		_, err := trial.ServeDNS(context.Background(), w, new(dns.Msg).SetQuestion(trial.Zones[0], qtype))
		if err != nil || w.Msg != nil {
			return true
		}
	}
	return false
}

// TypesCountedByName returns the query types that the prometheus plugin has a label for, without those
// of transfers. It counts all the rest as "other".
func TypesCountedByName() []uint16 {
	return []uint16{
		dns.TypeA, dns.TypeNS, dns.TypeCNAME, dns.TypeSOA, dns.TypePTR, dns.TypeMX, dns.TypeTXT, dns.TypeAAAA,
		dns.TypeSRV, dns.TypeDS, dns.TypeRRSIG, dns.TypeNSEC, dns.TypeDNSKEY, dns.TypeNSEC3, dns.TypeSVCB,
		dns.TypeHTTPS, dns.TypeANY,
	}
}

// Package internals has everything that depends on parts of CoreDNS which are private, or which it
// does not promise to keep. No other package may depend on such parts.
//
// Each function has a test that fails if an upgrade of CoreDNS moves what it relies on.
package internals

import (
	"context"
	"net"
	"net/netip"
	"reflect"
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/coredns/coredns/plugin/pkg/nonwriter"
	"github.com/coredns/coredns/plugin/transfer"
	"github.com/coredns/coredns/plugin/tsig"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// AllConfigs returns the Config of every zone of every server block, in the Corefile's order.
//
// CoreDNS keeps that list to itself, so this asks for one block and key after another. Asked for one
// that does not exist, CoreDNS adds an empty Config, which would break its MakeServers. So call this
// only from a startup callback, when that has run.
func AllConfigs(c *caddy.Controller) []*dnsserver.Config {
	var configs []*dnsserver.Config
	cursor := *c
	cursor.ServerBlockIndex = 0
	cursor.ServerBlockKeyIndex = 0
	for {
		config := dnsserver.GetConfig(&cursor)
		switch {
		case config.Zone != "":
			configs = append(configs, config)
			cursor.ServerBlockKeyIndex++
		case cursor.ServerBlockKeyIndex > 0:
			cursor.ServerBlockIndex++
			cursor.ServerBlockKeyIndex = 0
		default:
			return configs
		}
	}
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

// NotifyTargets returns the addresses that the transfer plugin has for NOTIFY of a zone, and the source
// to send from, which may be zero. The plugin offers no way to ask, so this reads its private fields.
func NotifyTargets(t *transfer.Transfer, zoneName string) (targets []string, source netip.Addr) {
	var longestZone string
	for _, stanza := range elements(reflect.ValueOf(t).Elem().FieldByName("xfrs")) {
		stanza = reflect.Indirect(stanza)
		match := plugin.Zones(texts(stanza.FieldByName("Zones"))).Matches(zoneName)
		if len(match) > len(longestZone) {
			longestZone = match
			targets = texts(stanza.FieldByName("to"))
			source = address(stanza.FieldByName("source"))
		}
	}
	// An asterisk allows transfers to anyone, and is no address.
	return slices.DeleteFunc(targets, func(target string) bool { return target == "*" }), source
}

// address returns that of a net.IP. For a nil one, or anything else, it returns zero.
func address(ip reflect.Value) netip.Addr {
	if !ip.IsValid() || ip.Type() != reflect.TypeFor[net.IP]() {
		return netip.Addr{}
	}
	parsed, _ := netip.AddrFromSlice(ip.Bytes())
	return parsed.Unmap()
}

// elements returns those of a slice. For anything else, such as a field that is gone, it returns none.
func elements(list reflect.Value) []reflect.Value {
	if list.Kind() != reflect.Slice {
		return nil
	}
	all := make([]reflect.Value, list.Len())
	for i := range all {
		all[i] = list.Index(i)
	}
	return all
}

func texts(list reflect.Value) []string {
	var all []string
	for _, element := range elements(list) {
		all = append(all, element.String())
	}
	return all
}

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

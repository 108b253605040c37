package portal

import (
	"context"
	"net"
	"net/netip"
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin/pkg/rcode"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/internal/host/instance"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
	"github.com/waypost-dns/waypost/internal/portal/web"
	"github.com/waypost-dns/waypost/internal/zone"
)

// A chain is the plugins behind one of the ordinary listeners.
type chain struct {
	*instance.Listener
	server *dnsserver.Server
}

// chains has that of the portal's own block first.
type chains []chain

func newChains(c *caddy.Controller, label string) (all chains, err error) {
	listeners, err := instance.Listeners(c)
	for _, l := range listeners {
		// A block that only holds the portal would refuse the names of the others.
		l.Configs = slices.DeleteFunc(l.Configs, func(config *dnsserver.Config) bool { return len(config.Plugin) == 0 })
		server, err := l.Server(label)
		if err != nil {
			return nil, err
		}
		all = append(all, chain{l, server})
	}
	return all, err
}

// handlers finds a plugin in every server block.
func handlers[Wanted any](all chains, name string) (found []Wanted) {
	for _, c := range all {
		for _, config := range c.Configs {
			if h, ok := config.Handler(name).(Wanted); ok {
				found = append(found, h)
			}
		}
	}
	return found
}

// choose takes the portal's own listener if any of its zones has the name, so that no
// other is a way around its rules. Otherwise it takes the one with the longest zone.
func (all chains) choose(name string) (best *chain) {
	longest := 0
	for i, c := range all {
		for _, config := range c.Configs {
			if len(config.Zone) > longest && dns.IsSubDomain(config.Zone, name) {
				best, longest = &all[i], len(config.Zone)
			}
		}
		if best == &all[0] {
			break
		}
	}
	return best
}

// A source asks as a client would over TCP.
type source struct {
	chains
	client netip.Addr
}

// Rules implements ddds.Source.
func (s source) Rules(ctx context.Context, name string) (rules []ddds.Rule, err error) {
	c := s.choose(name)
	if c == nil {
		return nil, nil
	}
	w := &exchange{local: c.Address, remote: net.TCPAddrFromAddrPort(netip.AddrPortFrom(s.client, 0))}
	c.server.ServeDNS(instance.Context(ctx, c.server), w, new(dns.Msg).SetQuestion(name, dns.TypeNAPTR))
	m := w.reply
	switch {
	case m == nil || m.Rcode == dns.RcodeRefused:
		return nil, registrar.Errorf(web.Refused, "the server refuses to answer %s for %s", s.client, name)
	case m.Rcode != dns.RcodeSuccess && m.Rcode != dns.RcodeNameError:
		return nil, registrar.Errorf(web.DNSFailed, "the query for %s ends with %s", name, rcode.ToString(m.Rcode))
	case !m.Authoritative && len(m.Answer) == 0 && len(m.Ns) > 0 && m.Ns[0].Header().Rrtype == dns.TypeNS:
		return nil, registrar.Errorf(web.Delegated, "%s is delegated to another server", m.Ns[0].Header().Name)
	}
	for _, rr := range m.Answer {
		// Packing writes to the record, which may be in a cache.
		if r, err := zone.FromRR(dns.Copy(rr)); err == nil && r.Type == dns.TypeNAPTR {
			rules = append(rules, ddds.Rule(r.NAPTR()))
		}
	}
	return rules, nil
}

// An exchange is the dns.ResponseWriter of a query that came over no network.
type exchange struct {
	local, remote net.Addr
	reply         *dns.Msg
}

func (w *exchange) LocalAddr() net.Addr  { return w.local }
func (w *exchange) RemoteAddr() net.Addr { return w.remote }
func (*exchange) Close() error           { return nil }
func (*exchange) TsigStatus() error      { return nil }
func (*exchange) TsigTimersOnly(bool)    {}
func (*exchange) Hijack()                {}

func (w *exchange) WriteMsg(m *dns.Msg) error {
	w.reply = m
	return nil
}

func (w *exchange) Write(wire []byte) (int, error) {
	w.reply = new(dns.Msg)
	return len(wire), w.reply.Unpack(wire)
}

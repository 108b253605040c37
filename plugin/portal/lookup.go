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
	"github.com/waypost-dns/waypost/internal/host/internals"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
	"github.com/waypost-dns/waypost/internal/portal/web"
	"github.com/waypost-dns/waypost/internal/zone"
)

// A chain is the plugins behind one of the ordinary listeners, with a server through which the portal
// can ask them.
type chain struct {
	*instance.Listener
	server *dnsserver.Server
}

// chains is those of all the listeners. That of the portal's own block comes first.
type chains []chain

// newChains makes a server for each listener. Label is their name in metrics.
func newChains(c *caddy.Controller, label string) (chains, error) {
	listeners, err := instance.Listeners(c)
	if err != nil {
		return nil, err
	}
	var all chains
	for _, l := range listeners {
		// A block that only holds the portal would refuse the names of the others.
		l.Configs = slices.DeleteFunc(l.Configs, func(config *dnsserver.Config) bool { return len(config.Plugin) == 0 })
		server, err := internals.NewServer(label, l.Configs)
		if err != nil {
			return nil, err
		}
		all = append(all, chain{Listener: l, server: server})
	}
	return all, nil
}

// findAll returns the plugins that have a role, from every server block.
func findAll[Role any](all chains) []Role {
	var found []Role
	for _, c := range all {
		for _, block := range c.Configs {
			if handler, ok := instance.Find[Role](block); ok {
				found = append(found, handler)
			}
		}
	}
	return found
}

// choose returns the chain to ask for a name, or nil. That is the portal's own if any of its zones has
// the name, so that no other listener is a way around its rules. Otherwise it is the one with the
// longest such zone.
func (all chains) choose(name string) *chain {
	var (
		best    *chain
		longest int
	)
	for i, c := range all {
		for _, block := range c.Configs {
			if len(block.Zone) > longest && dns.IsSubDomain(block.Zone, name) {
				best = &all[i]
				longest = len(block.Zone)
			}
		}
		if best == &all[0] {
			break
		}
	}
	return best
}

// A ruleSource looks up NAPTR records inside the server, as if a client had asked over TCP. So views and
// access rules apply to the portal's visitors as they would to their own queries.
type ruleSource struct {
	chains chains
	client netip.Addr
}

// Rules implements ddds.Source.
func (s ruleSource) Rules(ctx context.Context, name string) ([]ddds.Rule, error) {
	c := s.chains.choose(name)
	if c == nil {
		return nil, nil
	}
	w := &replyRecorder{local: c.Address, remote: net.TCPAddrFromAddrPort(netip.AddrPortFrom(s.client, 0))}
	c.server.ServeDNS(internals.RequestContext(ctx, c.server), w, new(dns.Msg).SetQuestion(name, dns.TypeNAPTR))

	m := w.reply
	switch {
	case m == nil || m.Rcode == dns.RcodeRefused:
		return nil, registrar.Errorf(web.Refused, "the server refuses to answer %s for %s", s.client, name)
	case m.Rcode != dns.RcodeSuccess && m.Rcode != dns.RcodeNameError:
		return nil, registrar.Errorf(web.DNSFailed, "the query for %s ends with %s", name, rcode.ToString(m.Rcode))
	case isReferral(m):
		return nil, registrar.Errorf(web.Delegated, "%s is delegated to another server", m.Ns[0].Header().Name)
	}

	var rules []ddds.Rule
	for _, rr := range m.Answer {
		// Converting a record writes to it, and the original may be in a cache.
		record, err := zone.FromRR(dns.Copy(rr))
		if err == nil && record.Type == dns.TypeNAPTR {
			rules = append(rules, ddds.Rule(record.NAPTR()))
		}
	}
	return rules, nil
}

func isReferral(m *dns.Msg) bool {
	return !m.Authoritative && len(m.Answer) == 0 && len(m.Ns) > 0 && m.Ns[0].Header().Rrtype == dns.TypeNS
}

// A replyRecorder is the dns.ResponseWriter of a query that came over no network.
type replyRecorder struct {
	local  net.Addr
	remote net.Addr
	reply  *dns.Msg // It stays nil if a plugin drops the query.
}

func (w *replyRecorder) LocalAddr() net.Addr  { return w.local }
func (w *replyRecorder) RemoteAddr() net.Addr { return w.remote }
func (*replyRecorder) Close() error           { return nil }
func (*replyRecorder) TsigStatus() error      { return nil }
func (*replyRecorder) TsigTimersOnly(bool)    {}
func (*replyRecorder) Hijack()                {}

func (w *replyRecorder) WriteMsg(m *dns.Msg) error {
	w.reply = m
	return nil
}

func (w *replyRecorder) Write(packed []byte) (int, error) {
	w.reply = new(dns.Msg)
	return len(packed), w.reply.Unpack(packed)
}

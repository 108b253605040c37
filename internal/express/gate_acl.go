package express

import (
	"cmp"
	"context"
	"net/netip"
	"slices"

	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/acl"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/express/wire"
	"github.com/waypost-dns/waypost/internal/host/internals"
	"github.com/waypost-dns/waypost/internal/zone"
)

// rememberedPasses is how many cases an instance remembers. They take at most 14 MiB.
const rememberedPasses = 1 << 18

// An aclCase is all that the verdict of an acl plugin depends on.
type aclCase struct {
	gate   *aclGate
	client [16]byte
	qtype  uint16
	// zone is the index of the closest of the gate's zones above the name, or -1.
	zone int32
}

type passMemo = memo[aclCase, struct{}]

// An aclGate admits the queries that are like one which the acl plugin has let pass. It knows none of the
// plugin's rules. So the first query of each case takes the chain, as does every query that is turned away.
type aclGate struct {
	// zones has the zones of all the plugin's rules, the longest first.
	zones  []zone.Name
	passes *passMemo
}

func newACLGate(rules acl.ACL, passes *passMemo) *aclGate {
	g := &aclGate{passes: passes}
	for _, text := range internals.ACLZones(rules) {
		// No query is below a name that cannot be read.
		if name, err := zone.ParseName(text); err == nil {
			g.zones = append(g.zones, name)
		}
	}
	slices.SortFunc(g.zones, func(a, b zone.Name) int { return cmp.Compare(len(b), len(a)) })
	return g
}

func (g *aclGate) caseOf(client netip.Addr, name zone.Name, qtype uint16) aclCase {
	return aclCase{gate: g, client: client.As16(), qtype: qtype, zone: int32(slices.IndexFunc(g.zones, name.Within))}
}

func (g *aclGate) admits(q *wire.Query, client netip.Addr) bool {
	_, hasPassed := g.passes.get(g.caseOf(client, q.Name, q.Type))
	return hasPassed
}

// An aclWitness comes right after the acl plugin in the chain, and notes what has passed.
type aclWitness struct {
	gate *aclGate
	next plugin.Handler
}

func (g *aclGate) newWitness(next plugin.Handler) plugin.Handler {
	return aclWitness{gate: g, next: next}
}

// Name implements plugin.Handler.
func (aclWitness) Name() string { return "express/acl" }

// Bypassable implements contract.Bypassable.
func (aclWitness) Bypassable() {}

// ServeDNS implements plugin.Handler.
func (h aclWitness) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	state := request.Request{W: w, Req: r}
	client, clientErr := netip.ParseAddr(state.IP())
	name, nameErr := zone.ParseName(state.QName())
	if clientErr == nil && nameErr == nil {
		h.gate.passes.put(h.gate.caseOf(client, name, state.QType()), struct{}{})
	}
	return plugin.NextOrFailure(h.Name(), h.next, ctx, w, r)
}

package dynupdate

import (
	"context"
	"slices"
	"sync"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin/pkg/upstream"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/host/reply"
	"github.com/waypost-dns/waypost/internal/livezone"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// maxZoneHops is how many times one alias chain may go from a zone to another.
	maxZoneHops = 8

	// readyLabel, in front of the name of a zone with several primaries, gets SERVFAIL while the zone is
	// not ready. It is for load balancers, whose health checks are queries.
	readyLabel = zone.Name("\x0e_waypost-ready")
)

// spareResults spares each query the allocation of its result.
var spareResults = sync.Pool{New: func() any { return new(zone.Result) }}

// handleQuery returns the reply to a query for a name in the zone.
func (h *handler) handleQuery(
	ctx context.Context, w dns.ResponseWriter, r *dns.Msg, member *livezone.Member, name zone.Name,
) *dns.Msg {
	version, err := member.Current()
	if err == nil && asksForReadiness(member, name) {
		err = member.Zone().CheckReady()
	}
	if err != nil {
		return unavailable(r, err)
	}

	result := spareResults.Get().(*zone.Result)
	defer func() {
		result.Reset()
		spareResults.Put(result)
	}()
	state := request.Request{W: w, Req: r}
	q := r.Question[0]
	// The short answers of RFC 8482 guard against amplification, which TCP does not allow.
	fullANY := q.Qtype == dns.TypeANY && state.Proto() == "tcp"
	version.Lookup(zone.Question{Name: name, Type: q.Qtype, FullANY: fullANY, DNSSEC: state.Do()}, result)
	contract.NotePattern(ctx, result.Pattern)

	m := new(dns.Msg).SetRcode(r, result.Rcode)
	m.Authoritative = result.Authoritative
	m.Answer = toSection(result.Answer, name, q.Name)
	m.Ns = toSection(result.Authority, name, q.Name)
	m.Extra = toSection(result.Additional, name, q.Name)
	if result.ExternalTarget != "" && r.RecursionDesired {
		followAlias(ctx, state, result.ExternalTarget, m)
	}
	if q.Qtype == dns.TypeSOA && name.Equal(member.Origin()) {
		h.adviseSecondary(r, m, member, version)
	}
	reply.Fit(ctx, w, r, m, result.Referral)
	return m
}

// asksForReadiness reports whether a name in the zone is the one with readyLabel.
func asksForReadiness(member *livezone.Member, name zone.Name) bool {
	return len(name) == len(readyLabel)+len(member.Origin()) &&
		readyLabel.Equal(name[:len(readyLabel)]) &&
		member.Zone().IsClustered()
}

// followAlias asks the whole server for the rest of an alias chain that leaves the zone, and adds that
// to the reply m. Unless it succeeds, the reply stays as it is, and the client goes on by itself.
func followAlias(ctx context.Context, state request.Request, target zone.Name, m *dns.Msg) {
	hops, _ := ctx.Value(dnsserver.LoopKey{}).(int)
	if hops >= maxZoneHops {
		return
	}
	ctx = context.WithValue(ctx, dnsserver.LoopKey{}, hops+1)
	rest, err := upstream.New().Lookup(ctx, state, target.String(), state.QType())
	if err != nil || rest == nil || rest.Rcode != dns.RcodeSuccess {
		return
	}

	ownAnswer := m.Answer
	for _, rr := range rest.Answer {
		// A loop through several zones comes back with this zone's own records.
		if !slices.ContainsFunc(ownAnswer, func(own dns.RR) bool { return dns.IsDuplicate(own, rr) }) {
			m.Answer = append(m.Answer, rr)
		}
	}

	// A denial needs all of its authority section. An answer needs only the proof for a wildcard.
	isDenial := slices.ContainsFunc(rest.Ns, func(rr dns.RR) bool { return rr.Header().Rrtype == dns.TypeSOA })
	for _, rr := range rest.Ns {
		if isDenial || isPartOfProof(rr) {
			m.Ns = append(m.Ns, rr)
		}
	}
	m.Truncated = rest.Truncated
	m.RecursionAvailable = rest.RecursionAvailable
}

// isPartOfProof reports whether a record is an NSEC, an NSEC3, or the signature of one.
func isPartOfProof(rr dns.RR) bool {
	rrtype := rr.Header().Rrtype
	if signature, ok := rr.(*dns.RRSIG); ok {
		rrtype = signature.TypeCovered
	}
	return rrtype == dns.TypeNSEC || rrtype == dns.TypeNSEC3
}

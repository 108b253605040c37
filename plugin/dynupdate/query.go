package dynupdate

import (
	"context"
	"slices"
	"sync"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin/pkg/upstream"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/host/reply"
	"github.com/waypost-dns/waypost/internal/zone"
)

// maxZoneHops is how many times one alias chain may go from a zone to another.
const maxZoneHops = 8

var results = sync.Pool{New: func() any { return new(zone.Result) }}

func (h *handler) answer(ctx context.Context, w dns.ResponseWriter, r *dns.Msg, name zone.Name) *dns.Msg {
	version, err := h.store.current()
	if h.store.isReadyName(name) {
		err = h.store.readiness()
	}
	if err != nil {
		return reply.Error(r, dns.RcodeServerFailure, dns.ExtendedErrorCodeInvalidData, err.Error())
	}
	state := request.Request{W: w, Req: r}
	q := r.Question[0]
	result := results.Get().(*zone.Result)
	defer func() {
		result.Reset()
		results.Put(result)
	}()
	// RFC 8482 is about amplification, which TCP does not allow.
	fullANY := q.Qtype == dns.TypeANY && state.Proto() == "tcp"
	version.Lookup(zone.Question{Name: name, Type: q.Qtype, FullANY: fullANY, DNSSEC: state.Do()}, result)

	m := new(dns.Msg).SetRcode(r, result.Rcode)
	m.Authoritative = result.Authoritative
	m.Answer = section(result.Answer, name, q.Name)
	m.Ns = section(result.Authority, name, q.Name)
	m.Extra = section(result.Additional, name, q.Name)
	if result.Outside != "" && r.RecursionDesired {
		follow(ctx, state, result.Outside, m)
	}
	if q.Qtype == dns.TypeSOA && name.Equal(h.origin) {
		h.adviseSecondary(r, m, version)
	}
	reply.Fit(ctx, w, r, m, result.Referral)
	return m
}

// section converts RRsets. Most are owned by the query's name, whose text is known.
func section(sets []zone.RRset, qname zone.Name, qnameText string) []dns.RR {
	if len(sets) == 0 {
		return nil
	}
	rrs := make([]dns.RR, 0, len(sets)+sets[0].Len()-1)
	for _, set := range sets {
		owner := qnameText
		if set.Owner != qname {
			owner = set.Owner.String()
		}
		for record := range set.Records() {
			rrs = append(rrs, record.RR(owner))
		}
	}
	return rrs
}

// follow asks the whole server for the rest of an alias chain. Unless that
// succeeds, the reply stays as it is, and the client goes on by itself.
func follow(ctx context.Context, state request.Request, target zone.Name, m *dns.Msg) {
	hops, _ := ctx.Value(dnsserver.LoopKey{}).(int)
	if hops >= maxZoneHops {
		return
	}
	ctx = context.WithValue(ctx, dnsserver.LoopKey{}, hops+1)
	rest, err := upstream.New().Lookup(ctx, state, target.String(), state.QType())
	if err != nil || rest == nil || rest.Rcode != dns.RcodeSuccess {
		return
	}
	own := m.Answer
	for _, rr := range rest.Answer {
		// A loop through several zones comes back with our own records.
		if !slices.ContainsFunc(own, func(have dns.RR) bool { return dns.IsDuplicate(have, rr) }) {
			m.Answer = append(m.Answer, rr)
		}
	}
	denial := slices.ContainsFunc(rest.Ns, func(rr dns.RR) bool { return rr.Header().Rrtype == dns.TypeSOA })
	for _, rr := range rest.Ns {
		if denial || provesWildcard(rr) {
			m.Ns = append(m.Ns, rr)
		}
	}
	m.Truncated, m.RecursionAvailable = rest.Truncated, rest.RecursionAvailable
}

func provesWildcard(rr dns.RR) bool {
	rrtype := rr.Header().Rrtype
	if signature, ok := rr.(*dns.RRSIG); ok {
		rrtype = signature.TypeCovered
	}
	return rrtype == dns.TypeNSEC || rrtype == dns.TypeNSEC3
}

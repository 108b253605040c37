package express

import (
	"net/netip"
	"runtime/debug"
	"time"

	"github.com/coredns/coredns/plugin/metrics/vars"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/express/wire"
	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/zone"
)

// A responder answers plain queries, one at a time. It holds all the memory that this needs. Each
// socket and each connection has its own.
type responder struct {
	query  wire.Query
	result zone.Result
	packer wire.Packer
	// uncounted is how many answers are not in the metric yet.
	uncounted int
}

// An arrival is where a request has come from, and when.
type arrival struct {
	client netip.AddrPort
	stream bool // It is set for TCP.
	time   time.Time
}

// answer writes the reply to a request into the memory of out. It returns nil if the request needs
// the chain.
func (r *responder) answer(routes *Routes, message, out []byte, from *arrival) (reply []byte) {
	// After a panic the request goes to the chain, which may do better.
	defer func() {
		if cause := recover(); cause != nil {
			vars.Panic.Inc()
			log.Errorf("Recovered from a panic: %v\n%s", cause, debug.Stack())
			*r = responder{}
			reply = nil
		}
	}()

	q := &r.query
	if !q.Parse(message, from.stream, &routes.harmlessOptions) {
		return nil
	}
	route := routes.closest(q.Name)
	// The DS of a block's own zone may be for another block to answer.
	if route == nil || q.Type == dns.TypeDS && len(q.Name) == len(route.origin) {
		return nil
	}
	a := route.answer(q, from.client.Addr(), &r.result)
	if a == nil {
		return nil
	}

	q.LimitSize(route.datagramSize)
	reply = r.packer.Pack(out, q, &r.result)
	r.uncounted++
	if q.Tally != nil {
		q.Tally.Inc()
	}
	if a.aclPasses != nil {
		a.aclPasses().Inc()
	}
	if a.metrics != nil {
		a.metrics().count(q, from, r.result.Rcode, len(message), len(reply))
	}
	return reply
}

// answer fills in the result of a query, and returns the plugin that has answered. It returns nil if the
// query needs the chain.
func (r *route) answer(q *wire.Query, client netip.Addr, result *zone.Result) *answerer {
	for i := range r.answerers {
		a := &r.answerers[i]
		for _, admits := range a.queryGates {
			if !admits(q, client) {
				return nil
			}
		}

		verdict := a.AnswerDirectly(&q.Query, result)
		if verdict == contract.PassOn {
			continue
		}
		if verdict == contract.NeedsChain {
			return nil
		}
		for _, releases := range a.replyGates {
			if !releases(q, result) {
				return nil
			}
		}
		return a
	}
	return nil
}

// rest is called before a wait for requests. It brings the metric up to date, and lets go of the last
// result, so that an idle responder keeps no old zone or table alive.
func (r *responder) rest() {
	r.result.Reset()
	if r.uncounted > 0 {
		directRequests.Add(float64(r.uncounted))
		r.uncounted = 0
	}
}

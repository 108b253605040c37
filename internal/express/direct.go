package express

import (
	"net/netip"
	"runtime/debug"
	"time"

	"github.com/coredns/coredns/plugin/metrics/vars"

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
	route := routes.find(q)
	if route == nil {
		return nil
	}
	for _, a := range route.answerers {
		switch a.AnswerDirectly(&q.Query, &r.result) {
		case contract.PassOn:
			continue
		case contract.NeedsChain:
			return nil
		case contract.Answered:
			reply = r.packer.Pack(out, q, &r.result)
			r.uncounted++
			if a.metrics != nil {
				a.metrics.count(q, from, r.result.Rcode, len(message), len(reply))
			}
			return reply
		}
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

package express

import (
	"net/netip"
	"runtime/debug"
	"time"

	"github.com/coredns/coredns/plugin/metrics/vars"

	"github.com/waypost-dns/waypost/internal/express/wire"
	"github.com/waypost-dns/waypost/internal/zone"
)

// A responder answers plain queries, one at a time.
type responder struct {
	query  wire.Query
	result zone.Result
	packer wire.Packer
	// answered counts those since the last flush.
	answered int
}

// An arrival is how a request has come.
type arrival struct {
	client netip.AddrPort
	stream bool
	time   time.Time
}

// direct writes the reply into the memory of out, or returns nil if the request needs the chain.
func (r *responder) direct(routes *Routes, message, out []byte, from *arrival) (reply []byte) {
	defer func() {
		if cause := recover(); cause != nil { // the chain may do better
			vars.Panic.Inc()
			log.Errorf("Recovered from a panic: %v\n%s", cause, debug.Stack())
			*r, reply = responder{}, nil
		}
	}()
	q := &r.query
	if !q.Parse(message, from.stream, &routes.harmless) {
		return nil
	}
	route := routes.find(q)
	if route == nil {
		return nil
	}
	for _, s := range route.sources {
		switch s.Direct(q, &r.result) {
		case wire.Answered:
			reply = r.packer.Pack(out, q, &r.result)
			r.answered++
			if s.counters != nil {
				s.counters.count(q, from, r.result.Rcode, len(message), len(reply))
			}
			return reply
		case wire.Chain:
			return nil
		case wire.Next:
		}
	}
	return nil
}

// flush comes before a wait, so that an idle responder keeps no old zone or table alive.
func (r *responder) flush() {
	r.result.Reset()
	if r.answered > 0 {
		directly.Add(float64(r.answered))
		r.answered = 0
	}
}

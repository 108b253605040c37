package express

import (
	"net"
	"net/netip"
	"slices"
	"time"
)

// maxIdleWorkers is how many goroutines may wait for the next request. They keep the stacks that they
// have grown, which a new goroutine would have to grow again.
const maxIdleWorkers = 256

// A job is a request from UDP that is to run in the chain.
type job struct {
	exchange *exchange
	message  []byte
}

// passToChain has a request from UDP run in the chain, or drops it if the chain is full. It returns at
// once, and keeps nothing of message.
func (l *Listener) passToChain(site *Site, message []byte, local, remote netip.AddrPort, send func([]byte) error) {
	if l.inChain.Add(1) > int64(site.Concurrency) {
		l.inChain.Add(-1)
		droppedRequests.Inc()
		return
	}

	x := &exchange{site: site, local: net.UDPAddrFromAddrPort(local), remote: net.UDPAddrFromAddrPort(remote)}
	x.send = func(reply []byte) error {
		// A valid signature shows that the address is not forged, or else that the sender is known.
		if site.Rate != nil && !x.verified {
			reply = site.Rate.filter(slices.Clone(reply), x.pattern, remote.Addr(), time.Now())
			if reply == nil {
				return nil
			}
		}
		return send(reply)
	}

	next := job{exchange: x, message: slices.Clone(message)}
	l.serving.Add(1)
	select {
	case l.idle <- next:
	default:
		go l.work(next)
	}
}

// work runs a job, and then further ones for as long as it may wait for them.
func (l *Listener) work(next job) {
	ok := true
	for ok {
		next.exchange.serve(next.message)
		l.inChain.Add(-1)
		l.serving.Done()
		next, ok = l.awaitJob()
	}
}

// awaitJob reports false if enough workers are waiting already, or the listener has been closed.
func (l *Listener) awaitJob() (job, bool) {
	defer l.idleWorkers.Add(-1)
	if l.idleWorkers.Add(1) > maxIdleWorkers {
		return job{}, false
	}
	next, open := <-l.idle
	return next, open
}

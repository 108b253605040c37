package probe

import (
	"hash/maphash"
	"maps"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"
)

// MaxNames is how many answers a table remembers for its reports.
const MaxNames = 2000

// stampSlots is how many busy names can be told apart without taking a lock.
const stampSlots = 256

var stampSeed = maphash.MakeSeed()

// recentAnswers has the last answer of each name that was ranked lately.
type recentAnswers struct {
	// stamps has a hash of the name and the second that were last noted in each slot. With it, a busy
	// name takes the lock for only one query a second.
	stamps [stampSlots]atomic.Uint64

	mu      sync.Mutex
	answers map[answerKey]rankedAnswer
}

// An answerKey names an answer. The two address families of a name have an answer each.
type answerKey struct {
	host string
	ipv6 bool
}

// A rankedAnswer has all that is needed to rank an answer again.
type rankedAnswer struct {
	Request
	addrs []netip.Addr
	time  time.Time
}

// note remembers an answer, unless MaxNames others are remembered already.
func (r *recentAnswers) note(request Request, all []Candidate, now time.Duration) {
	if len(all) == 0 || !r.isFirstThisSecond(request.Host, all[0].Addr, now) {
		return
	}
	key := answerKey{host: request.Host, ipv6: all[0].Addr.Is6()}
	answer := rankedAnswer{Request: request, addrs: make([]netip.Addr, len(all)), time: time.Now()}
	for i, c := range all {
		answer.addrs[i] = c.Addr
	}

	r.mu.Lock()
	defer r.mu.Unlock()
	if r.answers == nil {
		r.answers = make(map[answerKey]rankedAnswer)
	}
	if _, known := r.answers[key]; known || len(r.answers) < MaxNames {
		r.answers[key] = answer
	}
}

// isFirstThisSecond stamps a name, with the family of addr, and reports whether the stamp is new. Names
// that share a slot can make it true more often than once a second, which does no harm.
func (r *recentAnswers) isFirstThisSecond(host string, addr netip.Addr, now time.Duration) bool {
	hash := maphash.String(stampSeed, host) + uint64(addr.BitLen())
	slot := &r.stamps[hash%stampSlots]
	stamp := hash + uint64(now/time.Second)
	if slot.Load() == stamp {
		return false
	}
	slot.Store(stamp)
	return true
}

// all returns a copy of the answers.
func (r *recentAnswers) all() map[answerKey]rankedAnswer {
	r.mu.Lock()
	defer r.mu.Unlock()
	return maps.Clone(r.answers)
}

// forgetBefore drops the answers that were last noted before a time.
func (r *recentAnswers) forgetBefore(cutoff time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.answers, func(_ answerKey, answer rankedAnswer) bool { return answer.time.Before(cutoff) })
}

package probe

import (
	"maps"
	"slices"
	"sync"
	"time"
)

const (
	// MaxNames is how many rankings a table remembers.
	MaxNames = 2000
	// evictionSample is among how many rankings the oldest is forgotten, when a new one needs room.
	evictionSample = 8
	// repeatTime is for how long a ranking is used again. Most queries for a busy name then touch no score.
	repeatTime = 100 * time.Millisecond
)

// A ranking is an answer as it was ranked. It never changes.
type ranking struct {
	request    Request
	candidates []Candidate
	equals     Span
	outcome    Outcome
	time       time.Duration
}

// repeat sorts and marks candidates as the ranking has them, but for the request's client. It reports
// false, and leaves them in their order, unless the ranking is fresh and has the same addresses.
func (r *ranking) repeat(request *Request, all []Candidate, now time.Duration) bool {
	isFresh := now-r.time < repeatTime && !r.outcome.AnyPending
	if !isFresh || request.Rule != r.request.Rule || len(all) != len(r.candidates) {
		return false
	}
	for place := range r.candidates {
		ranked := &r.candidates[place]
		found := place
		for found < len(all) && all[found].Addr != ranked.Addr {
			found++
		}
		if found == len(all) {
			restoreOrder(all)
			return false
		}
		index := all[found].Index
		all[found] = all[place]
		all[place] = *ranked
		all[place].Index = index
	}

	if !r.outcome.AnyUp {
		restoreOrder(all)
	}
	sortForClient(all[r.equals.From:r.equals.To], request.Client)
	return true
}

// A rankingKey names an answer. A name has one for each address family, and one for its hints of each.
type rankingKey struct {
	host  string
	ipv6  bool
	hints bool
}

func keyOf(r *Request, all []Candidate) rankingKey {
	return rankingKey{host: r.Host, ipv6: all[0].Addr.Is6(), hints: r.Hints}
}

// recentRankings has the last ranking of each name that was asked for lately. It is safe for concurrent use.
type recentRankings struct {
	mu       sync.RWMutex
	rankings map[rankingKey]*ranking
}

// find returns the last ranking for the name and the family of an answer, or nil.
func (r *recentRankings) find(request *Request, all []Candidate) *ranking {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.rankings[keyOf(request, all)]
}

// note remembers a ranking. If MaxNames others are remembered already, an old one makes way.
func (r *recentRankings) note(latest *ranking) {
	key := keyOf(&latest.request, latest.candidates)
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.rankings == nil {
		r.rankings = make(map[rankingKey]*ranking)
	}
	if len(r.rankings) == MaxNames && r.rankings[key] == nil {
		r.forgetAnOldOne()
	}
	r.rankings[key] = latest
}

// forgetAnOldOne drops the oldest of a few rankings, which the order of a map picks at random. The caller
// must hold r.mu.
func (r *recentRankings) forgetAnOldOne() {
	var oldest *ranking
	seen := 0
	for _, other := range r.rankings {
		if oldest == nil || other.time < oldest.time {
			oldest = other
		}
		seen++
		if seen == evictionSample {
			break
		}
	}
	delete(r.rankings, keyOf(&oldest.request, oldest.candidates))
}

// all returns the rankings, in no order.
func (r *recentRankings) all() []*ranking {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return slices.Collect(maps.Values(r.rankings))
}

// forgetBefore drops the rankings that were made before a time.
func (r *recentRankings) forgetBefore(cutoff time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.rankings, func(_ rankingKey, old *ranking) bool { return old.time < cutoff })
}

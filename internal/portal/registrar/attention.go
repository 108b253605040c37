package registrar

import (
	"cmp"
	"context"
	"errors"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// expiryWarning is how long before its end a signature or a secondary's copy needs attention.
	expiryWarning = 72 * time.Hour
	// lagWarning is how far behind a secondary needs attention.
	lagWarning = time.Minute
	// surveyTimeout is how long the secondaries get to tell their serials, and queriesPerSecondary how many
	// queries each has at once.
	surveyTimeout       = 2 * time.Second
	queriesPerSecondary = 16
	// maxConcerns is how many concerns of each kind are listed.
	maxConcerns = 20
)

// Concern is something about a zone that needs attention.
type Concern struct {
	// Kind is one of ConcernKinds.
	Kind string `json:"kind"`
	Zone string `json:"zone"`
	// Detail is an error, a time or the address of a secondary.
	Detail string `json:"detail,omitempty"`
}

// ConcernKinds has the kinds of concern, the gravest first.
var ConcernKinds = []string{
	"unserved", "signatures_expire", "copy_expires", "file_stale",
	"secondary_unreachable", "secondary_ahead", "secondary_behind",
}

// Attention is what needs attention among some zones.
type Attention struct {
	Zones int `json:"zones"`
	// Concerns has the first few of each kind, and Omitted counts the rest.
	Concerns []Concern `json:"concerns"`
	Omitted  int       `json:"omitted"`
	// Unchecked counts the copies at secondaries whose serials were not asked for in time.
	Unchecked int `json:"unchecked"`
}

// Attention looks at all the actor's zones, and asks their secondaries. It takes at most surveyTimeout.
func (r *Registrar) Attention(ctx context.Context, a Actor) (Attention, error) {
	if !a.OwnsZones() {
		return Attention{}, ErrScope
	}
	zones := r.Zones(a)
	var all []Concern
	zonesBySecondary := make(map[string][]*Zone)
	for _, z := range zones {
		all = append(all, z.ownConcerns(r.Now())...)
		if _, err := z.Current(); err == nil {
			for _, address := range z.Secondaries {
				zonesBySecondary[address] = append(zonesBySecondary[address], z)
			}
		}
	}
	s := surveySecondaries(ctx, zonesBySecondary)
	all = append(all, s.concerns...)

	rank := func(c Concern) int { return slices.Index(ConcernKinds, c.Kind) }
	slices.SortFunc(all, func(a, b Concern) int {
		return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a.Zone, b.Zone), cmp.Compare(a.Detail, b.Detail))
	})
	attention := Attention{Zones: len(zones), Concerns: []Concern{}, Unchecked: int(s.unchecked.Load())}
	listed := make(map[string]int)
	for _, c := range all {
		listed[c.Kind]++
		if listed[c.Kind] <= maxConcerns {
			attention.Concerns = append(attention.Concerns, c)
		}
	}
	attention.Omitted = len(all) - len(attention.Concerns)
	return attention, nil
}

// ownConcerns returns those that need no query.
func (z *Zone) ownConcerns(now time.Time) []Concern {
	status := z.Status(now)
	if status.Error != "" {
		return []Concern{{Kind: "unserved", Zone: z.ID, Detail: status.Error}}
	}
	var concerns []Concern
	noteEnd := func(kind string, end time.Time) {
		if !end.IsZero() && end.Sub(now) < expiryWarning {
			concerns = append(concerns, Concern{Kind: kind, Zone: z.ID, Detail: end.UTC().Format(time.RFC3339)})
		}
	}
	if z.Member == nil {
		noteEnd("signatures_expire", status.Signing.Expires)
		return concerns
	}

	gauges := z.Member.Gauges()
	noteEnd("signatures_expire", cmp.Or(gauges.SignatureExpiry, status.Signing.Expires))
	// A zone whose SOA gives a copy little time is in trouble only when half of that is over.
	if v, err := z.Current(); err == nil {
		if _, _, lifetime := v.SOA().Timers(); gauges.CopyExpiry.Sub(now) < lifetime/2 {
			noteEnd("copy_expires", gauges.CopyExpiry)
		}
	}
	if gauges.FileStale {
		concerns = append(concerns, Concern{Kind: "file_stale", Zone: z.ID})
	}
	return concerns
}

// A survey asks secondaries for their serials.
type survey struct {
	mu        sync.Mutex
	concerns  []Concern
	unchecked atomic.Int64
}

func surveySecondaries(ctx context.Context, zonesBySecondary map[string][]*Zone) *survey {
	ctx, cancel := context.WithTimeout(ctx, surveyTimeout)
	defer cancel()
	s := new(survey)
	var secondaries sync.WaitGroup
	for address, zones := range zonesBySecondary {
		secondaries.Go(func() { s.ask(ctx, address, zones) })
	}
	secondaries.Wait()
	return s
}

// ask goes through the zones of one secondary. If the first query gets no reply, that is its only concern.
func (s *survey) ask(ctx context.Context, address string, zones []*Zone) {
	lag, err := zones[0].measureLag(ctx, address)
	s.judge(zones[0], address, lag, err)
	if _, isSilent := errors.AsType[net.Error](err); isSilent || ctx.Err() != nil {
		s.unchecked.Add(int64(len(zones) - 1))
		return
	}

	var next atomic.Int64
	var workers sync.WaitGroup
	for range min(queriesPerSecondary, len(zones)-1) {
		workers.Go(func() {
			for i := next.Add(1); i < int64(len(zones)); i = next.Add(1) {
				s.askInTime(ctx, address, zones[i])
			}
		})
	}
	workers.Wait()
}

func (s *survey) askInTime(ctx context.Context, address string, z *Zone) {
	deadline, _ := ctx.Deadline()
	if ctx.Err() == nil {
		if lag, err := z.measureLag(ctx, address); err == nil || time.Now().Before(deadline) {
			s.judge(z, address, lag, err)
			return
		}
	}
	s.unchecked.Add(1)
}

func (s *survey) judge(z *Zone, address string, lag Lag, err error) {
	isRecent := lag.Seconds != nil && *lag.Seconds < lagWarning.Seconds()
	if err == nil && isRecent {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	kind := "secondary_" + cmp.Or(lag.State, "unreachable")
	s.concerns = append(s.concerns, Concern{Kind: kind, Zone: z.ID, Detail: address})
}

package zone

import (
	"errors"
	"fmt"

	"github.com/miekg/dns"
)

// Reasons why records do not make a zone.
var (
	ErrNoSOA     = errors.New("the zone has no SOA record at its apex")
	ErrOutOfZone = errors.New("the name is outside the zone")
	errOrder     = errors.New("RRsets are not in canonical order")
)

// loadBatch is how many names a Loader gathers before it extends the index.
const loadBatch = 8192

// Loader makes a snapshot from RRsets that come in the order in which
// Snapshot.RRsets gives them. It needs little memory beyond the result.
type Loader struct {
	snapshot *Snapshot
	pending  []nodeChange
	last     nodeChange // the name being gathered
	lastSlot slot
	sets     []byte // its node so far
}

// NewLoader starts an empty zone.
func NewLoader(origin Name) *Loader { return &Loader{snapshot: &Snapshot{origin: origin.Lower()}} }

// Append adds the next RRset.
func (l *Loader) Append(set RRset) error {
	if !set.Owner.Within(l.snapshot.origin) {
		return fmt.Errorf("%s: %w", set.Owner, ErrOutOfZone)
	}
	var buf [maxKeyLen]byte
	key := appendKeyFor(buf[:0], set.Owner, l.snapshot.origin, set.slot())
	switch started := len(l.sets) > 0; {
	case !started || string(key) > l.last.key:
		l.finishName()
		l.last = nodeChange{key: string(key), owner: set.Owner.Lower()}
	case string(key) < l.last.key || set.slot() <= l.lastSlot:
		return fmt.Errorf("%s: %w", Describe(set.Owner, set.Type), errOrder)
	}
	l.sets, l.lastSlot = appendSet(l.sets, set), set.slot()
	return nil
}

func (l *Loader) finishName() {
	if len(l.sets) == 0 {
		return
	}
	l.last.to, l.sets = node(l.sets), l.sets[:0]
	l.pending = append(l.pending, l.last)
	if len(l.pending) == loadBatch {
		l.snapshot, l.pending = l.snapshot.with(l.pending), l.pending[:0]
	}
}

// Snapshot ends the loading.
func (l *Loader) Snapshot() (*Snapshot, error) {
	l.finishName()
	s := l.snapshot.with(l.pending)
	if !s.names.apex.has(dns.TypeSOA) {
		return nil, ErrNoSOA
	}
	return s, nil
}

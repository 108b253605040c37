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

// loadBatch is how many names a Loader gathers before it adds them to its snapshot.
const loadBatch = 8192

// Loader makes a snapshot from RRsets that come in the order in which Snapshot.RRsets yields them.
// It needs little memory beyond the result.
type Loader struct {
	snapshot *Snapshot
	// finished has the names that are complete, but not in the snapshot yet.
	finished []nodeChange

	// current is the name whose RRsets are coming in, and currentNode has those so far.
	current     nodeChange
	currentNode []byte
	lastSlot    slot
}

// NewLoader starts an empty zone.
func NewLoader(origin Name) *Loader {
	return &Loader{snapshot: &Snapshot{origin: origin.Lower()}}
}

// Append adds the next RRset. It fails if that is outside the zone or out of order.
func (l *Loader) Append(set RRset) error {
	if !set.Owner.Within(l.snapshot.origin) {
		return fmt.Errorf("%s: %w", set.Owner, ErrOutOfZone)
	}
	var buf [maxKeyLen]byte
	key := appendKeyFor(buf[:0], set.Owner, l.snapshot.origin, set.slot())

	switch {
	case len(l.currentNode) == 0 || string(key) > l.current.key:
		l.finishName()
		l.current = nodeChange{key: string(key), owner: set.Owner.Lower()}
	case string(key) < l.current.key || set.slot() <= l.lastSlot:
		return fmt.Errorf("%s: %w", Describe(set.Owner, set.Type), errOrder)
	}
	l.currentNode = appendSet(l.currentNode, set)
	l.lastSlot = set.slot()
	return nil
}

// finishName closes the current name, if there is one.
func (l *Loader) finishName() {
	if len(l.currentNode) == 0 {
		return
	}
	l.current.to = node(l.currentNode)
	l.currentNode = l.currentNode[:0]
	l.finished = append(l.finished, l.current)

	if len(l.finished) == loadBatch {
		l.snapshot = l.snapshot.with(l.finished)
		l.finished = l.finished[:0]
	}
}

// Snapshot returns the zone, or ErrNoSOA. The loader must not be used afterwards.
func (l *Loader) Snapshot() (*Snapshot, error) {
	l.finishName()
	s := l.snapshot.with(l.finished)
	if !s.names.apex.has(dns.TypeSOA) {
		return nil, ErrNoSOA
	}
	return s, nil
}

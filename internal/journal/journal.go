package journal

import (
	"errors"
	"iter"
	"time"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Position is the number of changes that a zone has had. Unlike a serial, it
// never wraps or jumps.
type Position uint64

// Entry is one change of a zone.
type Entry struct {
	Time time.Time
	Who  string // such as the name of a TSIG key
	From string // such as the client's address
	Diff zone.Diff
}

// Log is the ordered history of one zone.
type Log interface {
	// Append adds all the entries or none. Result is the zone after them.
	// Only one Append may run at a time.
	Append(entries []Entry, result *zone.Snapshot) error
	// Backward yields the entry at a position and then those before it, as far
	// as the history goes.
	Backward(from Position) iter.Seq2[Entry, error]
	// Stats describes the log as it is now.
	Stats() Stats
	// Close waits for background work to stop.
	Close() error
}

// Stats describes a log.
type Stats struct {
	Last         Position
	Entries      int // in the history
	HistoryBytes int64
}

// Options tune a log. The zero value is ready for use.
type Options struct {
	// HistoryBytes is how much history to keep. The default is 64 MiB. A
	// database also keeps every entry that no checkpoint covers yet.
	HistoryBytes int64
	// CheckpointBytes is the least history that calls for a new checkpoint.
	// The default is 1 MiB. A large zone waits for an eighth of its own size, so
	// the cost for each update does not grow with the zone.
	CheckpointBytes int64
	// OnCheckpoint is told the outcome of each round of background work.
	OnCheckpoint func(took time.Duration, err error)
}

func (o Options) withDefaults() Options {
	if o.HistoryBytes == 0 {
		o.HistoryBytes = 64 << 20
	}
	if o.CheckpointBytes == 0 {
		o.CheckpointBytes = 1 << 20
	}
	if o.OnCheckpoint == nil {
		o.OnCheckpoint = func(time.Duration, error) {}
	}
	return o
}

// Reasons why a database cannot be used.
var (
	ErrDamaged   = errors.New("the database is damaged")
	ErrFormat    = errors.New("the database has a format that this release cannot read")
	ErrOtherZone = errors.New("the database belongs to another zone")
	ErrLocked    = errors.New("the database is in use by another process")
	ErrInDoubt   = errors.New("the disk failed in the middle of a commit; restart the server to use the database again")
)

package journal

import (
	"errors"
	"iter"
	"time"

	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// Position is the number of changes that a zone has had. Unlike a serial, it
// never wraps or jumps.
type Position uint64

// Entry is one change of a zone.
type Entry struct {
	Time time.Time
	Who  string // such as the name of a TSIG key
	From string // such as the client's address
	Why  string
	// Request tells a retry that this change was made. It may be empty, or AnyRequest.
	Request string
	Urgent  bool // the change was asked not to wait for its batch
	Diff    zone.Diff
}

// AnyRequest is the Request of an entry that sums up changes which are not known one by one.
const AnyRequest = "*"

// Log is the ordered history of one zone. Of Append and Reset, only one call may
// run at a time.
type Log interface {
	// Append adds all the entries or none. Result is the zone after them. Source,
	// unless it is nil, becomes the log's zone file in the same step, and so
	// does mark, unless it is empty, become Stats.Mark.
	Append(entries []Entry, result *zone.Snapshot, source *Staged, mark string) error
	// Reset replaces the zone, and drops the history. It takes one position.
	Reset(z *zone.Snapshot, mark string) error

	// Backward yields the entry at a position and then those before it, as far
	// as they are stored.
	Backward(from Position) iter.Seq2[Entry, error]
	// Reaches reports whether the history that is to be kept leads from a serial
	// to a position. It reads no entry.
	Reaches(from Position, serial uint32) bool
	// Find returns the position before from at which the zone had a serial. It reads no
	// entry, and finds all that is stored.
	Find(from Position, serial uint32) (Position, bool)
	// Keep changes how much history is kept.
	Keep(History)

	// Source returns the zone file as it was last loaded, or the zero value.
	Source() (zonefile.File, error)
	// Parts is the part of Source that is quick to get.
	Parts() []zonefile.Part
	// Stage stores a zone file for Append. Checkpoints and Reset wait for its Release.
	Stage(zonefile.File) (*Staged, error)

	// SetExpiry stores the time at which a secondary's copy runs out.
	SetExpiry(time.Time) error
	// SetOwnSignatures stores whether the zone is signed by this server.
	SetOwnSignatures(bool) error
	// SetDerivation stores a fingerprint of the rules that the derived records follow.
	SetDerivation(uint32) error

	// Backup makes a new database file with what the log holds now. Appends go on.
	Backup(path string) error
	// Stats describes the log as it is now.
	Stats() Stats
	// Close waits for background work to stop.
	Close() error
}

// Stats describes a log.
type Stats struct {
	Last          Position
	Entries       int // in the history
	HistoryBytes  int64
	Expires       time.Time // zero unless SetExpiry was called
	OwnSignatures bool
	Derivation    uint32
	// Mark says where the position MarkedAt is in a log that several servers share.
	Mark     string
	MarkedAt Position
}

// History is how many changes to keep. A database also stores every entry that
// no checkpoint covers yet.
type History struct {
	Bytes int64         // 0 for DefaultHistoryBytes
	Age   time.Duration // 0 for any age
}

// DefaultHistoryBytes holds about 150,000 small updates.
const DefaultHistoryBytes = 64 << 20

// Options tune a log. The zero value is ready for use.
type Options struct {
	History History
	// CheckpointBytes is the least history that calls for a new checkpoint.
	// The default is 1 MiB. A large zone waits for an eighth of its own size, so
	// the cost for each update does not grow with the zone.
	CheckpointBytes int64
	// OnCheckpoint is told the outcome of each round of background work.
	OnCheckpoint func(took time.Duration, err error)
}

func (o Options) withDefaults() Options {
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

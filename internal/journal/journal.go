package journal

import (
	"errors"
	"iter"
	"time"

	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/journal/codec"
	"github.com/waypost-dns/waypost/internal/journal/damage"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// Position is the number of changes that a zone has had. Unlike a serial, it never wraps or jumps.
type Position = codec.Position

// Entry is one change of a zone, with its time and its author.
type Entry = codec.Entry

// AnyRequest is the Request of an entry that sums up changes which are not known one by one.
const AnyRequest = "*"

// Versions of the database's format.
const (
	// Format is the version that this release writes.
	Format = codec.Format
	// FormatStock stands for the format of CoreDNS's own dynupdate.
	FormatStock = 0
)

// Reasons why a database cannot be used.
var (
	ErrDamaged   = damage.Err
	ErrFormat    = errors.New("the database has a format that this release cannot read")
	ErrOtherZone = errors.New("the database belongs to another zone")
	ErrLocked    = errors.New("the database is in use by another process")
	ErrGone      = errors.New("the file was deleted, moved or replaced; put it back, or take a backup now")
	ErrInDoubt   = errors.New("the disk failed in the middle of a commit; restart the server to use the database again")
)

// Log is the ordered history of one zone. Of Append and Reset, only one call may run at a time.
type Log interface {
	// Append adds all the entries or none. Result is the zone after them. In the same step, source
	// becomes the log's zone file unless it is nil, and mark becomes Stats.Mark unless it is empty.
	Append(entries []Entry, result *zone.Snapshot, source *Staged, mark string) error
	// Reset replaces the zone and drops the history. It counts as one position, and treats the
	// mark as Append does.
	Reset(z *zone.Snapshot, mark string) error

	// Backward yields the entry at a position and then those before it, as far as they are stored.
	Backward(from Position) iter.Seq2[Entry, error]
	// Reaches reports whether the history leads back from a position to a serial, within the limits
	// of what is to be kept. It reads no entry.
	Reaches(from Position, serial uint32) bool
	// Find returns the position before from at which the zone had a serial. Unlike Reaches, it
	// searches all that is still stored. It reads no entry either.
	Find(from Position, serial uint32) (Position, bool)
	// SetHistoryLimits changes how much history is kept.
	SetHistoryLimits(HistoryLimits)

	// Source returns the zone file as it was last loaded, or the zero value if that is unknown.
	Source() (zonefile.File, error)
	// Parts returns the Parts of Source, without the cost of loading its zone.
	Parts() []zonefile.Part
	// Stage stores a zone file, so that Append can make it the source. Checkpoints and Reset wait
	// until the result has been released.
	Stage(zonefile.File) (*Staged, error)

	// SetExpiry stores the time at which a secondary's copy runs out.
	SetExpiry(time.Time) error
	// SetOwnSignatures stores whether the zone is signed by this server.
	SetOwnSignatures(bool) error
	// SetDerivation stores a fingerprint of the rules that the derived records follow.
	SetDerivation(uint32) error

	// Backup makes a new database file with what the log holds now. Appends can go on meanwhile.
	Backup(path string) error
	// Stats describes the log as it is now.
	Stats() Stats
	// Close stops the background work, waits for that, and releases the database.
	Close() error
}

// Stats describes a log.
type Stats struct {
	// Last is the position of the current zone.
	Last Position
	// Entries and HistoryBytes are the number and the size of the stored changes.
	Entries      int
	HistoryBytes int64
	// Expires, OwnSignatures and Derivation are what the Log's setters have stored, or zero.
	Expires       time.Time
	OwnSignatures bool
	Derivation    uint32
	// Mark says where the position MarkedAt is in a log that several servers share.
	Mark     string
	MarkedAt Position
	// Unwritten is set if the log has nothing on disk.
	Unwritten bool
}

// HistoryLimits says how many changes to keep. Beyond that, a database also stores every entry that no
// checkpoint covers yet.
type HistoryLimits struct {
	// Bytes limits the size of the changes. With 0, the limit is DefaultHistoryBytes.
	Bytes int64
	// Age limits how old they may be. With 0, there is no limit.
	Age time.Duration
}

// DefaultHistoryBytes holds about 150,000 small updates.
const DefaultHistoryBytes = 64 << 20

const defaultCheckpointBytes = 1 << 20

// Options tune a log. The zero value is ready for use.
type Options struct {
	History HistoryLimits
	// CheckpointBytes is the least size of new changes that calls for a new checkpoint. The default
	// is 1 MiB. A large zone waits for a quarter of its image's size, so that the cost for each update
	// does not grow with the zone.
	CheckpointBytes int64
	// OnCheckpoint is told the outcome of each round of background work.
	OnCheckpoint func(took time.Duration, err error)
	// Upkeep is the lane for that work. By default, each log has its own.
	Upkeep *schedule.Lane

	// disk is the real one by default.
	disk disk

	// The fields below are only for a new database.

	// Shelf is where its file is kept.
	Shelf *Shelf
	// MakeDir has its directory made if that is missing.
	MakeDir bool
	// Expires spares a secondary's first copy the call of SetExpiry.
	Expires time.Time
}

func (o Options) withDefaults() Options {
	if o.CheckpointBytes == 0 {
		o.CheckpointBytes = defaultCheckpointBytes
	}
	if o.disk == nil {
		o.disk = realDisk{}
	}
	if o.Upkeep == nil {
		o.Upkeep = new(schedule.Scheduler).Lane("upkeep", 1)
	}
	if o.OnCheckpoint == nil {
		o.OnCheckpoint = func(time.Duration, error) {}
	}
	return o
}

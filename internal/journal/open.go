package journal

import (
	"errors"
	"fmt"
	"iter"
	"os"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/waypost-dns/waypost/internal/journal/boltcheck"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	fileMode = 0o600
	// lockWait is how long opening waits for another process to let go of the file.
	lockWait = time.Second
)

// An access says whether a database is opened for writing.
type access int

const (
	readOnly access = iota
	readWrite
	// readAtOnce is readOnly, but does not wait for another process to let go of the file.
	readAtOnce
)

// Stored is a database that has been verified and loaded, but not written to. It holds the file's
// lock until Close, or hands it on to the Log that Start returns.
type Stored struct {
	Zone *zone.Snapshot
	// Format is the version of the format that the file had when it was opened.
	Format int

	database *database
}

// Open loads the database of a zone. The error for a missing file matches fs.ErrNotExist.
func Open(path string, origin zone.Name) (*Stored, error) { return open(path, origin, readWrite) }

// Open is the package's Open, for a database whose file is kept on the shelf.
func (s *Shelf) Open(path string, origin zone.Name) (*Stored, error) {
	mode := readWrite
	if s.isFull() {
		// The file would be closed again at once.
		mode = readOnly
	}
	stored, err := open(path, origin, mode)
	if err != nil {
		return nil, err
	}
	f := stored.database.db
	f.shelf = s
	if mode == readOnly {
		f.closeIfIdle()
	} else {
		s.noteUse(f)
	}
	return stored, nil
}

// Inspect loads the database of any zone, for reading only.
func Inspect(path string) (*Stored, error) { return open(path, AnyOrigin, readOnly) }

// Peek returns the zone in a database, and leaves nothing open. It fails at once if another process has the file.
func Peek(path string, origin zone.Name) (*zone.Snapshot, error) {
	stored, err := open(path, origin, readAtOnce)
	if err != nil {
		return nil, err
	}
	return stored.Zone, stored.Close()
}

func open(path string, origin zone.Name, mode access) (*Stored, error) {
	db, err := openVerified(path, mode)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	h, err := load(db, origin)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), db.Close())
	}
	// Loading has made every page resident. An error can wait, since the first commit will meet it.
	_ = db.View(func(tx *bolt.Tx) error {
		releaseMapping(tx)
		return nil
	})
	return &Stored{Zone: h.zone, Format: h.format, database: newDatabase(newFile(db), h, Options{})}, nil
}

// openVerified opens an existing file, and checks its structure before bbolt follows any of it.
func openVerified(path string, mode access) (*bolt.DB, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err) // The caller adds the path.
	}
	defer file.Close()
	if err := boltcheck.Headers(file); err != nil {
		return nil, err
	}

	// When bbolt opens a file for reading, it looks only at the headers. Its lock keeps writers out
	// while the pages are checked.
	readingMode := mode
	if mode == readWrite {
		readingMode = readOnly
	}
	reader, err := openBolt(path, readingMode)
	if err != nil {
		return nil, err
	}
	if err := boltcheck.Pages(file); err != nil {
		return nil, errors.Join(err, reader.Close())
	}
	if mode != readWrite {
		return reader, nil
	}

	if err := reader.Close(); err != nil {
		return nil, err
	}
	return openBolt(path, readWrite)
}

// openBolt opens a file without checking it. For writing, it creates one that is missing.
func openBolt(path string, mode access) (*bolt.DB, error) {
	timeout := lockWait
	if mode == readAtOnce {
		// With 0, bbolt would wait for ever.
		timeout = time.Nanosecond
	}
	db, err := bolt.Open(path, fileMode, &bolt.Options{
		Timeout:  timeout,
		ReadOnly: mode != readWrite,
		// The list of free pages would be one more write in each commit, and the one structure
		// without a checksum. It is quick to rebuild at the start.
		NoFreelistSync: true,
		FreelistType:   bolt.FreelistMapType,
		NoStatistics:   true,
	})
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, ErrLocked
	}
	return db, err
}

// Stats describes the stored log.
func (s *Stored) Stats() Stats { return s.database.Stats() }

// History yields the stored changes, newest first.
func (s *Stored) History() iter.Seq2[Entry, error] {
	if s.Format == FormatStock {
		return func(func(Entry, error) bool) {}
	}
	return s.database.Backward(s.Stats().Last)
}

// Close releases a database that was not started. After a successful Start, close the Log instead.
func (s *Stored) Close() error { return s.database.Close() }

// Start brings the database to this release's format, and returns its log. If the database was
// that of CoreDNS's own dynupdate, Start also returns the path of the backup that it has made.
func (s *Stored) Start(options Options) (log Log, backup string, err error) {
	d := s.database
	d.setOptions(options)

	switch s.Format {
	case FormatStock:
		backup, err = d.migrateStock()
		if err != nil {
			return nil, "", fmt.Errorf("migrating %s: %w", d.db.Path(), err)
		}
	case formatWithoutSource:
		// A failure is only reported, because the zone must be served even if the disk is full.
		if err := d.recoverSource(); err != nil {
			d.options.OnCheckpoint(0, fmt.Errorf("recovering the zone file from the history: %w", err))
		}
	}
	return d.start(), backup, nil
}

// start begins the background work, and returns the database as a Log.
func (d *database) start() Log {
	d.isStarted = true
	// A failure is only reported, because the zone must be served even if the disk is full.
	if err := d.endLog(); err != nil {
		d.options.OnCheckpoint(0, d.writeError(err))
	}
	if d.checkpointDue() {
		d.upkeep.Wake()
	} else if d.hasHistoryToTrim() {
		d.upkeep.StartAfter(trimEvery)
	}
	return d
}

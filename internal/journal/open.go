package journal

import (
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/waypost-dns/waypost/internal/base/durable"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

const (
	fileMode = 0o600
	lockWait = time.Second
)

func openBolt(path string, readOnly bool) (*bolt.DB, error) {
	db, err := bolt.Open(path, fileMode, &bolt.Options{
		Timeout:  lockWait,
		ReadOnly: readOnly,
		// The list of free pages would be one more write in each commit, and the
		// one structure without a checksum. It is quick to rebuild at the start.
		NoFreelistSync: true,
		FreelistType:   bolt.FreelistMapType,
		NoStatistics:   true,
	})
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, ErrLocked
	}
	return db, err
}

// Stored is a database that has been verified and loaded, and not written to.
// It holds the file's lock until Close, or hands it on with Start.
type Stored struct {
	Zone   *zone.Snapshot
	Format int
	d      *database
}

// Open loads the database of a zone. The error for a missing file matches
// fs.ErrNotExist.
func Open(path string, origin zone.Name) (*Stored, error) { return open(path, origin, false) }

// Inspect loads the database of any zone, for reading only.
func Inspect(path string) (*Stored, error) { return open(path, "", true) }

func open(path string, origin zone.Name, readOnly bool) (*Stored, error) {
	db, err := openVerified(path, readOnly)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	h, err := load(db, origin)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), db.Close())
	}
	return &Stored{Zone: h.zone, Format: h.format, d: newDatabase(db, h, Options{})}, nil
}

// Stats describes the log.
func (s *Stored) Stats() Stats { return s.d.Stats() }

// History yields the stored changes, newest first.
func (s *Stored) History() iter.Seq2[Entry, error] {
	if s.Format == FormatStock {
		return func(func(Entry, error) bool) {}
	}
	return s.d.Backward(s.Stats().Last)
}

// Close is for a database that was not started.
func (s *Stored) Close() error { return s.d.Close() }

// Start brings the database to this release's format, and returns its log. For
// a database of CoreDNS's own, it also returns the path of the backup.
func (s *Stored) Start(options Options) (log Log, backup string, err error) {
	d := s.d
	d.options = options.withDefaults()
	d.Keep(options.History)
	switch s.Format {
	case FormatStock:
		backup, err = d.migrateStock()
		if err != nil {
			return nil, "", fmt.Errorf("migrating %s: %w", d.db.Path(), err)
		}
	case 1:
		// The zone can be served without this, as on a full disk it must be.
		if err := d.recoverSource(); err != nil {
			d.options.OnCheckpoint(0, fmt.Errorf("recovering the zone file from the history: %w", err))
		}
	}
	return d.start(), backup, nil
}

// openVerified checks the file's structure before bbolt follows any of it.
func openVerified(path string, readOnly bool) (*bolt.DB, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	defer file.Close()
	if _, err := currentHeader(file); err != nil {
		return nil, err
	}
	// Opened for reading, bbolt looks at the headers only, and keeps writers out.
	reader, err := openBolt(path, true)
	if err != nil {
		return nil, err
	}
	err = verifyPages(file)
	if err == nil && readOnly {
		return reader, nil
	}
	if err := errors.Join(err, reader.Close()); err != nil {
		return nil, err
	}
	return openBolt(path, false)
}

func (d *database) start() Log {
	// Opening has touched every page. If this fails, so will the first commit.
	_ = d.db.View(func(tx *bolt.Tx) error {
		releaseMapping(tx)
		return nil
	})
	d.background.Go(d.maintain)
	return d
}

// Create makes a database that holds a zone and no history. A zone that has
// Parts is also the log's source. The file appears complete or not at all, and
// never replaces another.
func Create(path string, first zonefile.File, options Options) (Log, error) {
	h, err := createFile(path, first)
	if err != nil {
		return nil, fmt.Errorf("creating %s: %w", path, err)
	}
	db, err := openBolt(path, false)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return newDatabase(db, h, options).start(), nil
}

func createFile(path string, first zonefile.File) (head, error) {
	draft := path + ".creating"
	if err := os.Remove(draft); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return head{}, err
	}
	defer os.Remove(draft)
	db, err := openBolt(draft, false)
	if err != nil {
		return head{}, err
	}
	d := newDatabase(db, head{state: state{first: 1, origin: first.Zone.Origin()}, zone: first.Zone}, Options{})
	err = d.commit(createBuckets)
	if err == nil {
		err = d.writeImage(first.Zone, creationStepBytes, func(tx *bolt.Tx, h *head, written image) error {
			h.checkpoint.image = written
			if first.Parts == nil {
				return nil
			}
			h.source, h.parts = written, first.Parts
			return putParts(tx, written, first.Parts)
		})
	}
	if err := errors.Join(err, d.Close()); err != nil {
		return head{}, err
	}
	return *d.head.Load(), publish(draft, path)
}

func createBuckets(tx *bolt.Tx, _ *head) error {
	for _, name := range [][]byte{metaBucket, changesBucket, checkpointBucket} {
		if _, err := tx.CreateBucket(name); err != nil {
			return err
		}
	}
	return nil
}

// publish gives a finished file its name, durably.
func publish(draft, path string) error {
	// Unlike a rename, a link fails if the name is taken. Some file systems have none.
	err := os.Link(draft, path)
	if err != nil && !errors.Is(err, fs.ErrExist) {
		err = os.Rename(draft, path)
	}
	if err != nil {
		return err
	}
	return durable.SyncDir(filepath.Dir(path))
}

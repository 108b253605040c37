package journal

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/base/durable"
	"github.com/waypost-dns/waypost/internal/journal/codec"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// DraftSuffix ends the name under which a database is written before it gets its own.
const DraftSuffix = ".creating"

// Create makes a database that holds a zone and no history. If first has Parts, it also becomes the
// log's source. The file appears complete or not at all, and never replaces another.
func Create(path string, first zonefile.File, options Options) (Log, error) {
	d := newUnwritten(path, first, options)
	if err := d.ensureWritten(); err != nil {
		return nil, err
	}
	return d, nil
}

// CreateLater is Create, except that the file is made only when there is something to store that first
// does not have. Until then, Stats says Unwritten.
func CreateLater(path string, first zonefile.File, options Options) Log {
	return newUnwritten(path, first, options)
}

func newUnwritten(path string, first zonefile.File, options Options) *database {
	h := newHead(first.Zone)
	h.parts = first.Parts
	h.unwritten = true
	if !options.Expires.IsZero() {
		h.Expires = options.Expires.Unix()
	}
	d := newDatabase(&file{path: path, shelf: options.Shelf}, h, options)
	d.isStarted = true
	return d
}

// ensureWritten creates the database's file, unless it has one.
func (d *database) ensureWritten() error {
	if !d.head.Load().unwritten {
		return nil
	}
	d.writeTurn <- struct{}{}
	defer func() { <-d.writeTurn }()
	first := *d.head.Load()
	if !first.unwritten {
		return nil
	}

	first.unwritten = false
	written, err := d.createFile(first)
	if err != nil {
		return fmt.Errorf("creating %s: %w", d.db.Path(), err)
	}
	d.head.Store(written)
	return nil
}

// createFile writes the database under another name, closes it, and then gives it its own.
func (d *database) createFile(first head) (*head, error) {
	path := d.db.Path()
	if d.options.MakeDir {
		if err := durable.MakeDir(filepath.Dir(path)); err != nil {
			return nil, err
		}
	}
	draftPath := path + DraftSuffix
	if err := os.Remove(draftPath); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	defer os.Remove(draftPath)

	db, err := openBolt(draftPath, readWrite)
	if err != nil {
		return nil, err
	}
	// Nothing counts before the file has its name, so one flush at the end is enough.
	db.NoSync = true
	db.NoGrowSync = true
	draft := newDatabase(newFile(db), first, Options{})
	fillErr := draft.fill()
	flushErr := db.Sync()
	lastTx := newestTx(db)
	if err := errors.Join(fillErr, flushErr, draft.Close()); err != nil {
		return nil, err
	}
	if err := durable.Publish(draftPath, path); err != nil {
		return nil, err
	}

	d.db.identity = draft.db.identity
	d.db.lastTx = lastTx
	if !d.db.shelf.isFull() {
		// This takes the file's lock. If it fails, so will the first commit, which reports that.
		_ = d.db.with(func(*bolt.DB) error { return nil })
	}
	return draft.head.Load(), nil
}

// fill gives an empty database its buckets and its first image, which serves as both the checkpoint
// and the source. Nobody else knows the database yet, so d.imageMu is not needed.
func (d *database) fill() error {
	err := d.commit(func(tx *bolt.Tx, _ *head) error { return createBuckets(tx) })
	if err != nil {
		return err
	}
	return d.writeImage(d.head.Load().zone, creationStepBytes, func(tx *bolt.Tx, h *head, written codec.Image) error {
		h.Checkpoint.Image = written
		if h.parts == nil {
			return nil
		}
		h.Source = written
		return putParts(tx, written, h.parts)
	})
}

// writeCopy makes a database that has a zone and none of its history.
func writeCopy(path string, z *zone.Snapshot, ownSignatures bool) error {
	copied, err := Create(path, zonefile.File{Zone: z}, Options{})
	if err != nil {
		return err
	}
	return errors.Join(copied.SetOwnSignatures(ownSignatures), copied.Close())
}

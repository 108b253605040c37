package journal

import (
	"errors"
	"io/fs"
	"os"
	"sync"

	bolt "go.etcd.io/bbolt"
)

// A file is the bbolt file of a database. Its shelf may close it while it is not in use, and the next
// transaction then opens it again.
type file struct {
	path  string
	shelf *Shelf // It is nil for a file that stays open.

	mu    sync.Mutex
	db    *bolt.DB // It is nil while the file is closed.
	users int
	// identity tells the file from another that its path may come to lead to.
	identity fs.FileInfo
	// lastTx is the ID of the newest transaction, as of when the file was closed.
	lastTx int
	ended  bool
}

// newFile takes over a file that is open.
func newFile(db *bolt.DB) *file {
	// If the file is gone already, this leaves nil, which checkInPlace finds equal to no file.
	identity, _ := os.Stat(db.Path())
	return &file{path: db.Path(), db: db, identity: identity}
}

// Path returns the path that the file was opened by.
func (f *file) Path() string { return f.path }

// View runs a transaction that only reads.
func (f *file) View(read func(*bolt.Tx) error) error {
	return f.with(func(db *bolt.DB) error { return db.View(read) })
}

// with keeps the file open while work runs.
func (f *file) with(work func(*bolt.DB) error) error {
	db, err := f.acquire()
	if err != nil {
		return err
	}
	defer func() {
		f.mu.Lock()
		f.users--
		f.mu.Unlock()
	}()
	f.shelf.noteUse(f)
	return work(db)
}

func (f *file) acquire() (*bolt.DB, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.ended {
		return nil, errStopping
	}
	if f.db == nil {
		if err := f.reopen(); err != nil {
			return nil, err
		}
	}
	f.users++
	return f.db, nil
}

// reopen opens the file again. No lock has kept others out meanwhile, so it must be just as it was left.
// The caller holds f.mu.
func (f *file) reopen() error {
	if err := f.checkInPlace(); err != nil {
		return err
	}
	db, err := openVerified(f.path, readWrite)
	if err != nil {
		return err
	}
	if newestTx(db) != f.lastTx {
		return errors.Join(ErrGone, db.Close())
	}
	// Opening has read every page. A view of an open database cannot fail.
	_ = db.View(func(tx *bolt.Tx) error {
		releaseMapping(tx)
		return nil
	})
	f.db = db
	return nil
}

// checkInPlace returns ErrGone if a restart would not find the file. Writing to a deleted file
// works, so without this a change would be acknowledged and then lost.
func (f *file) checkInPlace() error {
	atPath, err := os.Stat(f.path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return ErrGone
	case err != nil:
		return err
	case !os.SameFile(f.identity, atPath):
		return ErrGone
	}
	return nil
}

// newestTx returns the ID of the last transaction that a file has, or -1 if it cannot be read.
func newestTx(db *bolt.DB) int {
	id := -1
	_ = db.View(func(tx *bolt.Tx) error {
		id = tx.ID()
		return nil
	})
	return id
}

// closeIfIdle closes the file until its next use. It reports false if the file is in use now.
func (f *file) closeIfIdle() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.users > 0 {
		return false
	}
	if f.db != nil {
		f.lastTx = newestTx(f.db)
		// Every commit has been flushed, so a failure here loses nothing.
		_ = f.db.Close()
		f.db = nil
	}
	return true
}

// Close closes the file for good.
func (f *file) Close() error {
	f.shelf.forget(f)
	f.mu.Lock()
	db := f.db
	f.db = nil
	f.ended = true
	f.mu.Unlock()

	if db == nil {
		return nil
	}
	return db.Close()
}

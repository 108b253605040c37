package journal

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/waypost-dns/waypost/internal/zone"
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

// Open verifies and loads a database, and holds its lock until Close. The error
// for a missing file matches fs.ErrNotExist.
func Open(path string, origin zone.Name, options Options) (Log, *zone.Snapshot, error) {
	db, err := openVerified(path)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	var h head
	err = db.View(func(tx *bolt.Tx) (err error) {
		h, err = load(tx, origin)
		return err
	})
	if err != nil {
		return nil, nil, errors.Join(fmt.Errorf("%s: %w", path, err), db.Close())
	}
	return start(db, h, options), h.zone, nil
}

// openVerified checks the file's structure before bbolt follows any of it.
func openVerified(path string) (*bolt.DB, error) {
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
	if err := errors.Join(verifyPages(file), reader.Close()); err != nil {
		return nil, err
	}
	return openBolt(path, false)
}

func start(db *bolt.DB, h head, options Options) Log {
	// Opening has touched every page. If this fails, so will the first commit.
	_ = db.View(func(tx *bolt.Tx) error {
		releaseMapping(tx)
		return nil
	})
	d := newDatabase(db, h, options)
	d.background.Go(d.maintain)
	return d
}

// Create makes a database that holds a zone and no history. The file appears
// complete or not at all, and never replaces another.
func Create(path string, z *zone.Snapshot, options Options) (Log, error) {
	h, err := createFile(path, z)
	if err != nil {
		return nil, fmt.Errorf("creating %s: %w", path, err)
	}
	db, err := openBolt(path, false)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return start(db, h, options), nil
}

func createFile(path string, z *zone.Snapshot) (head, error) {
	draft := path + ".creating"
	if err := os.Remove(draft); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return head{}, err
	}
	defer os.Remove(draft)
	db, err := openBolt(draft, false)
	if err != nil {
		return head{}, err
	}
	d := newDatabase(db, head{state: state{first: 1, origin: z.Origin()}, zone: z}, Options{})
	if err = d.commit(createBuckets); err == nil {
		err = d.writeCheckpoint(creationStepBytes)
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
	return put(tx.Bucket(metaBucket), formatKey, be.AppendUint32(nil, formatVersion))
}

// publish gives a finished file its name, durably.
func publish(draft, path string) error {
	// Unlike a rename, a link fails if the name is taken. Some file systems have none.
	err := os.Link(draft, path)
	if err != nil && !errors.Is(err, fs.ErrExist) {
		err = os.Rename(draft, path)
	}
	if err != nil || runtime.GOOS == "windows" { // which cannot flush a directory
		return err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

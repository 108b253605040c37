package livezone

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
)

// A heldLock is a lock file of this process. Two folders share one if a reload changes only their zone files.
type heldLock struct {
	*flock.Flock
}

// Close implements pool.Closer. The lock ends with the file, whatever the error.
func (l heldLock) Close() { _ = l.Unlock() }

// lockFile takes the lock of a file, which it creates if need be.
func (m *Manager) lockFile(path string) (release func(), err error) {
	_, release, err = m.locks.Acquire(
		func(l heldLock) bool { return l.Path() == path },
		func([]heldLock) (heldLock, error) { return tryLock(path) },
	)
	return release, err
}

func tryLock(path string) (heldLock, error) {
	lock := heldLock{Flock: flock.New(path)}
	isOurs, err := lock.TryLock()
	if err == nil && !isOurs {
		err = journal.ErrLocked
	}
	return lock, err
}

// CheckNotServed returns journal.ErrLocked if a running server has a zone's database at a path through a
// stanza with many zones. Such a database has no lock of its own for most of the time.
func CheckNotServed(database string, origin zone.Name) error {
	database = absolute(database)
	for dir := filepath.Dir(database); ; dir = filepath.Dir(dir) {
		// A directory that cannot be listed shows no lock.
		entries, _ := os.ReadDir(dir)
		for _, entry := range entries {
			path := filepath.Join(dir, entry.Name())
			isLock := strings.HasPrefix(entry.Name(), ownFilePrefix) && strings.HasSuffix(path, lockSuffix)
			if !isLock || !isLockFor(path, database, origin) {
				continue
			}
			lock, err := tryLock(path)
			if err != nil {
				return err
			}
			lock.Close()
		}
		if dir == filepath.Dir(dir) {
			return nil
		}
	}
}

// isLockFor reads the signature of a folder in its lock file, and reports whether a database is the folder's.
func isLockFor(lockPath, database string, origin zone.Name) bool {
	signature, err := os.ReadFile(lockPath)
	topText, relative, _ := strings.Cut(strings.TrimSpace(string(signature)), "\n")
	top, nameErr := zone.ParseName(topText)
	databases := pattern(filepath.Join(filepath.Dir(lockPath), relative))
	return err == nil && nameErr == nil && origin.Within(top) && databases.pathOf(origin) == database
}

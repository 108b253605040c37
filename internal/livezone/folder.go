package livezone

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/waypost-dns/waypost/internal/base/durable"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// ownFilePrefix begins the names of the server's own files beside the databases. No zone's name
	// begins with a dot.
	ownFilePrefix = ".waypost-"
	lockSuffix    = ".lock"
	serialsSuffix = ".serials"

	// These directories, beside a file, take it when it is set aside.
	withdrawnDir = ".withdrawn"
	damagedDir   = ".damaged"

	privateMode = 0o600
)

// A folder is the files and databases of a stanza with many zones. Stanzas that name the same ones share
// it, be they views or the two sides of a reload, and a zone comes to all of them or leaves them all.
type folder struct {
	manager *Manager
	origin  zone.Name
	// files and databases are absolute. Either may be empty.
	files     pattern
	databases pattern
	serials   *serialBook

	// mu lets one change of the zones happen at a time. It guards the fields below.
	mu   sync.Mutex
	sets []*Set
	// unlock ends the lock that keeps other processes from the databases. It is nil until the start.
	unlock func()
}

// joinFolder gives a set its folder.
func (s *Set) joinFolder() {
	wanted := &folder{manager: s.manager, origin: s.Origin.Lower()}
	if s.File != "" {
		wanted.files = pattern(absolute(s.File))
	}
	if s.Database != "" {
		wanted.databases = pattern(absolute(s.Database))
	}
	isSame := func(f *folder) bool {
		return f.origin == wanted.origin && f.files == wanted.files && f.databases == wanted.databases
	}
	open := func([]*folder) (*folder, error) {
		wanted.serials = s.manager.newSerialBook(wanted.ownFile(serialsSuffix))
		return wanted, nil
	}
	// Opening cannot fail.
	s.folder, s.releaseFolder, _ = s.manager.folders.Acquire(isSame, open)

	s.folder.mu.Lock()
	defer s.folder.mu.Unlock()
	s.folder.sets = append(s.folder.sets, s)
}

// ownFile returns the path of one of the server's files beside the databases, or "" if there are none.
func (f *folder) ownFile(suffix string) string {
	if f.databases == "" {
		return ""
	}
	digest := sha256.Sum256([]byte(f.signature()))
	return filepath.Join(f.databases.parts().root, fmt.Sprintf("%s%x%s", ownFilePrefix, digest[:4], suffix))
}

// signature says which databases are the folder's, wherever its directory is mounted. It is the content
// of the lock file.
func (f *folder) signature() string {
	// The root is the start of the pattern, so this cannot fail.
	relative, _ := filepath.Rel(f.databases.parts().root, string(f.databases))
	return f.origin.String() + "\n" + relative + "\n"
}

// take makes the directory of the databases and locks it, unless that has been done. The caller holds f.mu.
func (f *folder) take() error {
	if f.databases == "" || f.unlock != nil {
		return nil
	}
	path := f.ownFile(lockSuffix)
	if err := durable.MakeDir(filepath.Dir(path)); err != nil {
		return err
	}
	unlock, err := f.manager.lockFile(path)
	if err != nil {
		return fmt.Errorf("%s: %w", f.databases, err)
	}
	f.unlock = unlock
	f.serials.load()
	return os.WriteFile(path, []byte(f.signature()), privateMode)
}

// Close implements pool.Closer.
func (f *folder) Close() {
	f.serials.close()
	if f.unlock != nil {
		f.unlock()
	}
}

// hasZone reports whether some set has a zone. The caller holds f.mu.
func (f *folder) hasZone(origin zone.Name) bool {
	return slices.ContainsFunc(f.sets, func(s *Set) bool { return s.Get(origin) != nil })
}

// addZones gives new zones to every set. It returns the error of the one that has found them. The caller
// holds f.mu.
func (f *folder) addZones(finder *Set, names []zone.Name) error {
	if len(names) == 0 {
		return nil
	}
	for _, s := range f.sets {
		// Any other set that fails has not started yet, and then has a member that tells the cause.
		if err := s.add(names); err != nil && s == finder {
			return err
		}
	}
	return nil
}

// removeZones takes zones out of every set, and leaves their files alone. The caller holds f.mu.
func (f *folder) removeZones(names []zone.Name) {
	for _, s := range f.sets {
		s.remove(names)
	}
	for _, origin := range names {
		f.serials.forget(origin)
	}
}

// withdrawZones is removeZones, and then sets aside what would bring the zones back. Their keys stay.
func (f *folder) withdrawZones(names []zone.Name, patterns ...pattern) error {
	f.removeZones(names)
	var paths []string
	for _, p := range patterns {
		for _, origin := range names {
			if p.varies() {
				paths = append(paths, p.pathOf(origin))
			}
		}
	}
	_, err := setAside(withdrawnDir, paths...)
	return err
}

// setAside moves files into a directory beside each, under names with the time. It passes over those
// that are missing, and returns where the last has gone.
func setAside(dirName string, paths ...string) (movedTo string, err error) {
	stamp := time.Now().UTC().Format(".20060102T150405.000000Z")
	changedDirs := make(map[string]bool)
	for _, path := range paths {
		if !exists(path) {
			continue
		}
		dir := filepath.Join(filepath.Dir(path), dirName)
		movedTo = filepath.Join(dir, filepath.Base(path)+stamp)
		if err := durable.MakeDir(dir); err != nil {
			return "", err
		}
		if err := os.Rename(path, movedTo); err != nil {
			return "", err
		}
		// A database that was not closed is whole only with its log.
		err := os.Rename(path+journal.LogSuffix, movedTo+journal.LogSuffix)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return "", err
		}
		changedDirs[dir] = true
		changedDirs[filepath.Dir(path)] = true
	}
	for dir := range changedDirs {
		err = errors.Join(err, durable.SyncDir(dir))
	}
	return movedTo, err
}

package keyring

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/waypost-dns/waypost/internal/base/durable"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// largeDirEntries is the size from which a directory's listing is kept.
	largeDirEntries = 256
	// timePrecision is how close together two changes may be, and still leave a directory with one time.
	timePrecision = 2 * time.Second
	// listingRest is how many times as long as a listing has taken it is trusted despite that.
	listingRest = 50
)

// largeDirs has the listings of large key directories, so that thousands of zones which share one do not
// each read it. Only their owner, the file system, says when one is out of date.
var largeDirs = struct {
	sync.Mutex
	listings map[string]*listing
}{listings: make(map[string]*listing)}

// A listing is the public files of a directory.
type listing struct {
	// byZone has their names, by the zone as it is spelled in those, in lower case.
	byZone map[string][]string
	// modified is the directory's time as of the listing, or of this process's last change.
	modified time.Time
	madeAt   time.Time
	took     time.Duration
}

// publicFilesOf lists the names of a zone's public files. A directory that does not exist has none.
func publicFilesOf(dir string, origin zone.Name) ([]string, error) {
	dir = filepath.Clean(dir)
	largeDirs.Lock()
	defer largeDirs.Unlock()

	l := largeDirs.listings[dir]
	if l == nil || !l.isCurrent(modificationTime(dir)) {
		var err error
		l, err = list(dir)
		if err != nil {
			return nil, err
		}
	}
	return slices.Sorted(slices.Values(l.byZone[strings.ToLower(zoneInFileName(origin))])), nil
}

func (l *listing) isCurrent(modified time.Time) bool {
	hasSeenAllOfThatTime := l.madeAt.Sub(modified) > timePrecision
	return modified.Equal(l.modified) && (hasSeenAllOfThatTime || time.Since(l.madeAt) < listingRest*l.took)
}

// list reads a directory, and keeps the listing if it is large. The caller holds the lock of largeDirs.
func list(dir string) (*listing, error) {
	delete(largeDirs.listings, dir)
	l := &listing{byZone: make(map[string][]string), modified: modificationTime(dir), madeAt: time.Now()}
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, entry := range entries {
		l.add(entry.Name())
	}
	l.took = time.Since(l.madeAt)
	if len(entries) >= largeDirEntries {
		largeDirs.listings[dir] = l
	}
	return l, nil
}

func (l *listing) add(name string) {
	if !strings.HasSuffix(name, publicSuffix) {
		return
	}
	if match := publicFileSyntax.FindStringSubmatch(name); match != nil {
		spelling := strings.ToLower(match[1])
		if !slices.Contains(l.byZone[spelling], name) {
			l.byZone[spelling] = append(l.byZone[spelling], name)
		}
	}
}

// writeKeyFile replaces a file in a key directory, and keeps the listing of that up to date.
func writeKeyFile(path string, content []byte, mode fs.FileMode) error {
	dir := filepath.Dir(path)
	largeDirs.Lock()
	defer largeDirs.Unlock()

	l := largeDirs.listings[dir]
	wasCurrent := l != nil && l.modified.Equal(modificationTime(dir))
	if err := durable.WriteFile(path, content, mode); err != nil {
		return err
	}
	if wasCurrent {
		l.add(filepath.Base(path))
		l.modified = modificationTime(dir)
	}
	return nil
}

// modificationTime returns when a directory was last changed, or the zero time if that is unknown.
func modificationTime(dir string) time.Time {
	info, err := os.Stat(dir)
	if err != nil {
		return time.Time{}
	}
	return info.ModTime()
}

// FilePrefix returns what the names of a zone's key files start with.
func FilePrefix(origin zone.Name) string { return "K" + zoneInFileName(origin) + "+" }

// forgetListing is called after a change of a directory that is not worth following in its listing.
func forgetListing(dir string) {
	largeDirs.Lock()
	defer largeDirs.Unlock()
	delete(largeDirs.listings, filepath.Clean(dir))
}

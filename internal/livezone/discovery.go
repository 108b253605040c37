package livezone

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"time"

	"github.com/waypost-dns/waypost/internal/base/filewatch"
	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// These are how many times as long as a listing the pause after it is: if the kernel has reported
	// a change, and if not.
	listingRest     = 5
	idleListingRest = 500
	// maxIgnoredLogged is how many ignored files of a set get a line in the log.
	maxIgnoredLogged = 100
)

// A discovery finds the zones of a set by their files and databases. With Reload, it goes on doing so.
// The folder's lock guards it.
type discovery struct {
	set    *Set
	poller *poller // It is nil without Reload.

	// arriving has the new zones whose files have not yet been seen at rest.
	arriving map[zone.Name]*filewatch.Watcher
	// missing has the zones whose files were gone at the last listing. Some editors save by way of that.
	missing map[zone.Name]bool
	// ignored has the paths that the log has been told about.
	ignored  map[string]bool
	problems logging.Throttle
	// followUp is set if the next listing is to come soon, whatever this one finds.
	followUp bool
}

// listZones returns the set's zones that have a file or a database.
func (d *discovery) listZones() (map[zone.Name]bool, error) {
	s := d.set
	files := pattern(s.File)
	databases := pattern(s.Database)
	found := make(map[zone.Name]bool)

	followsCatalog := s.IsSecondary() && s.Catalog != ""
	if files.varies() && !followsCatalog {
		if err := d.collect(found, files, databases); err != nil {
			return nil, fmt.Errorf("looking for %s: %w", files, err)
		}
	}
	if databases.varies() {
		// The start makes this directory.
		if err := d.collect(found, databases, files); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, fmt.Errorf("looking for %s: %w", databases, err)
		}
	}
	return found, nil
}

func (d *discovery) collect(found map[zone.Name]bool, p, other pattern) error {
	s := d.set
	listed, err := p.list(other)
	for _, origin := range listed.zones {
		// Stanzas for several parts of the name space may share a directory.
		if s.checkName(origin) == nil {
			found[origin] = true
		}
	}
	for path, origin := range listed.misspelt {
		if s.checkName(origin) == nil {
			d.logIgnored(path, p.pathOf(origin))
		}
	}
	return err
}

func (d *discovery) logIgnored(path, rightPath string) {
	if d.ignored[path] || len(d.ignored) == maxIgnoredLogged {
		return
	}
	if d.ignored == nil {
		d.ignored = make(map[string]bool)
	}
	d.ignored[path] = true
	d.set.manager.log.Warningf("%s is ignored; to be a zone's, it must be called %s", path, rightPath)
}

func (d *discovery) start() {
	if interval := d.set.Reload; interval > 0 {
		d.poller = d.set.manager.newPoller(d.set.manager.fileLane(), interval, d.run)
		d.poller.task.StartAfter(interval)
	}
}

func (d *discovery) stop() {
	if d.poller != nil {
		d.poller.stop()
	}
}

// run lists the zones again, and brings the set in line with that.
func (d *discovery) run(context.Context) schedule.Next {
	s := d.set
	s.folder.mu.Lock()
	defer s.folder.mu.Unlock()

	start := time.Now()
	found, err := d.listZones()
	took := time.Since(start)
	if err == nil {
		err = errors.Join(d.takeArrivals(found), d.dropMissing(found))
	}
	if err == nil {
		d.problems.Reset()
	} else if d.problems.Admit(err.Error()) {
		s.manager.log.Errorf("The zones of %s stay as they are: %v", s.Name, err)
	}

	// The kernel reports a new directory, but not the file that is put into it a moment later.
	d.followUp = !d.followUp && pattern(s.File).parts().isNested
	if len(d.arriving)+len(d.missing) > 0 || d.followUp {
		next := d.poller.soon()
		next.Pause = max(next.Pause, listingRest*took)
		return next
	}
	next := d.poller.whenChanged(d.places())
	next.Delay = min(next.Delay, max(s.Reload, idleListingRest*took))
	next.Pause = listingRest * took
	return next
}

// places returns where a new zone would show. Databases change all the time, so they count only if there
// are no files.
func (d *discovery) places() []filewatch.Place {
	p := pattern(d.set.File)
	if !p.varies() {
		p = pattern(d.set.Database)
	}
	parts := p.parts()
	return []filewatch.Place{{Dir: absolute(parts.root), Prefix: parts.prefix}}
}

// takeArrivals adds the new zones whose files are at rest.
func (d *discovery) takeArrivals(found map[zone.Name]bool) error {
	s := d.set
	var atRest []zone.Name
	arriving := make(map[zone.Name]*filewatch.Watcher)
	for origin := range found {
		if s.Get(origin) != nil {
			continue
		}
		files := d.arriving[origin]
		switch {
		case files == nil:
			paths := []string{pattern(s.File).pathOf(origin), pattern(s.Database).pathOf(origin)}
			arriving[origin] = filewatch.New(paths)
		case files.Due() && files.FileOpenForWriting() == "":
			atRest = append(atRest, origin)
		default:
			arriving[origin] = files
		}
	}
	d.arriving = arriving
	return s.folder.addZones(s, atRest)
}

// dropMissing withdraws the zones that have lacked both a file and a database twice in a row.
func (d *discovery) dropMissing(found map[zone.Name]bool) error {
	s := d.set
	var gone []zone.Name
	missing := make(map[zone.Name]bool)
	for member := range s.Members() {
		origin := member.Origin()
		switch {
		case found[origin] || member.IsCatalog() || member.hasUpdates():
		case d.missing[origin]:
			gone = append(gone, origin)
		default:
			missing[origin] = true
		}
	}
	d.missing = missing

	if len(found) == 0 && len(gone)+len(missing) > 1 {
		d.missing = nil
		return fmt.Errorf("all the files of %s are gone at once; if that is meant, reload the Corefile", s.File)
	}
	for _, origin := range gone {
		s.manager.log.Infof("Withdrew %s, since it has neither a file nor a database any more", origin)
	}
	s.folder.removeZones(gone)
	return nil
}

// hasUpdates reports whether the zone has more than its file gave it.
func (m *Member) hasUpdates() bool {
	z := m.Zone()
	return z != nil && z.latest() != nil && hasChanges(z.writePath.Load())
}

// absolute returns the absolute form of a path, or else the path. Whoever opens it then meets the error.
func absolute(path string) string {
	if resolved, err := filepath.Abs(path); err == nil {
		return resolved
	}
	return path
}

package enum

import (
	"context"
	"errors"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/numfile"
	"github.com/waypost-dns/waypost/internal/number/numindex"
	"github.com/waypost-dns/waypost/internal/zone"
)

// largeTable is the count of numbers from which loading leaves garbage that is worth giving back at once.
const largeTable = 100_000

// tables keeps the content of a stanza's files up to date.
type tables struct {
	label   string // The stanza's first suffix, which names it in metrics.
	files   []string
	watcher *numfile.Watcher
	current atomic.Pointer[table]
}

// tablesInService has the tables of all the process's running stanzas. With it, a reload of the Corefile is no
// way for a table to get past the guards of an edit.
type tablesInService struct {
	mu  sync.Mutex
	all []*tables
}

// add notes a stanza's tables, until the result is called.
func (r *tablesInService) add(added *tables) (remove func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.all = append(r.all, added)
	return func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.all = slices.DeleteFunc(r.all, func(t *tables) bool { return t == added })
	}
}

// find returns what is served from some files under a suffix, or nil.
func (r *tablesInService) find(label string, files []string) *numfile.Table {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, t := range slices.Backward(r.all) {
		if t.label == label && slices.Equal(t.files, files) {
			return t.current.Load().Table
		}
	}
	return nil
}

// A table is the content of all of a stanza's files at one time.
type table struct {
	*numfile.Table
	serial uint32
}

// loadTables reads the stanza's files for the first time. Its suffixes must be settled.
func (s *stanza) loadTables(inService *tablesInService) error {
	for i := range s.suffixes {
		under := &s.suffixes[i]
		under.lookups[numindex.Unknown] = lookupsTotal.WithLabelValues(under.name, "unknown")
		under.lookups[numindex.PrefixOnly] = lookupsTotal.WithLabelValues(under.name, "above")
		under.lookups[numindex.Found] = lookupsTotal.WithLabelValues(under.name, "found")
	}

	watcher, first, err := numfile.Watch(s.source(), s.maxDelete, inService.find(s.suffixes[0].name, s.files))
	if err != nil {
		return err
	}
	s.tables = &tables{label: s.suffixes[0].name, files: s.files, watcher: watcher}
	s.tables.install(first)
	return nil
}

// source says how the stanza's files are to be read.
func (s *stanza) source() numfile.Source {
	source := numfile.Source{
		Files:      s.files,
		RouteFiles: s.routeFiles,
		Layout:     s.layout,
		Region:     s.region,
		Space:      s.suffixes[0].space,
		Progress:   func(line string) { log.Info(line) },
	}
	for _, under := range s.suffixes {
		source.Served = append(source.Served, numfile.Served{Space: under.space, Prefix: under.prefix})
		// With suffixes of several spaces, a row that names no space is a phone number.
		if under.space != source.Space {
			source.Space = e164.Phone
		}
	}
	return source
}

// install puts a table into service. Its serial is the files' time, so that servers with the same files
// agree on it, but it always goes up.
func (t *tables) install(loaded *numfile.Table) {
	next := &table{Table: loaded, serial: max(1, uint32(loaded.Modified.Unix()))}
	if old := t.current.Load(); old != nil && !zone.SerialAfter(next.serial, old.serial) {
		next.serial = zone.NextSerial(old.serial)
	}
	t.current.Store(next)
}

// report tells the log and the metrics of the table that is in service.
func (t *tables) report() {
	current := t.current.Load()
	for _, warning := range current.Warnings {
		log.Warning(warning)
	}
	counts := current.Counts
	log.Infof("Loaded %s: %d numbers, %d blocks, %d ranges",
		strings.Join(t.files, ", "), counts.Numbers, counts.Blocks, counts.Ranges)

	tableEntries.WithLabelValues(t.label, "number").Set(float64(counts.Numbers))
	tableEntries.WithLabelValues(t.label, "block").Set(float64(counts.Blocks))
	tableEntries.WithLabelValues(t.label, "range").Set(float64(counts.Ranges))
	tableEntries.WithLabelValues(t.label, "route").Set(float64(counts.Routes))
	tableStale.WithLabelValues(t.label).Set(0)
	if counts.Numbers > largeTable {
		debug.FreeOSMemory()
	}
}

// watch loads the files again after each edit, until the context ends.
func (t *tables) watch(ctx context.Context, interval time.Duration) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			t.poll()
		}
	}
}

func (t *tables) poll() {
	loaded, err := t.watcher.Poll()
	if errors.Is(err, numfile.ErrBeingWritten) {
		log.Warningf("Waiting with the edit of the tables: %v", err)
		tableStale.WithLabelValues(t.label).Set(1)
		return
	}
	if err != nil {
		log.Errorf("Keeping the previous table: %v", err)
		reloadsTotal.WithLabelValues(t.label, "failure").Inc()
		tableStale.WithLabelValues(t.label).Set(1)
		return
	}
	if loaded != nil {
		t.install(loaded)
		reloadsTotal.WithLabelValues(t.label, "success").Inc()
		t.report()
	}
}

package enum

import (
	"context"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"time"

	"github.com/waypost-dns/waypost/internal/number/numfile"
	"github.com/waypost-dns/waypost/internal/zone"
)

// largeTable is the count from which loading leaves garbage worth giving back at once.
const largeTable = 100_000

// tables is the current content of a stanza's files.
type tables struct {
	label   string // the stanza's first zone
	files   []string
	watcher *numfile.Watcher
	current atomic.Pointer[table]
}

type table struct {
	*numfile.Table
	serial uint32
}

func loadTables(label string, source numfile.Source) (*tables, error) {
	watcher, first, err := numfile.Watch(source)
	if err != nil {
		return nil, err
	}
	t := &tables{label: label, files: source.Files, watcher: watcher}
	t.install(first)
	return t, nil
}

// install takes the serial from the files' time, so that servers with the same
// files agree on it.
func (t *tables) install(loaded *numfile.Table) {
	next := &table{Table: loaded, serial: max(1, uint32(loaded.Modified.Unix()))}
	if old := t.current.Load(); old != nil && !zone.SerialAfter(next.serial, old.serial) {
		next.serial = zone.NextSerial(old.serial)
	}
	t.current.Store(next)
}

func (t *tables) report() {
	now := t.current.Load()
	for _, warning := range now.Warnings {
		log.Warning(warning)
	}
	counts := now.Counts
	log.Infof("Loaded %s: %d numbers, %d blocks, %d ranges", strings.Join(t.files, ", "), counts.Numbers, counts.Blocks, counts.Ranges)
	entries.WithLabelValues(t.label, "number").Set(float64(counts.Numbers))
	entries.WithLabelValues(t.label, "block").Set(float64(counts.Blocks))
	entries.WithLabelValues(t.label, "range").Set(float64(counts.Ranges))
	stale.WithLabelValues(t.label).Set(0)
	if counts.Numbers > largeTable {
		debug.FreeOSMemory()
	}
}

func (t *tables) watch(ctx context.Context, every time.Duration) {
	ticker := time.NewTicker(every)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		switch loaded, err := t.watcher.Poll(); {
		case err != nil:
			log.Errorf("Keeping the previous table: %v", err)
			reloads.WithLabelValues(t.label, "failure").Inc()
			stale.WithLabelValues(t.label).Set(1)
		case loaded != nil:
			t.install(loaded)
			reloads.WithLabelValues(t.label, "success").Inc()
			t.report()
		}
	}
}

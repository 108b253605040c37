package livezone

import (
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

// A fixture is a Manager with a directory, in which the file "zone" has an empty zone.
type fixture struct {
	t       *testing.T
	dir     string
	log     *lab.Logger
	metrics *recordedMetrics
	manager *Manager
}

func newFixture(t *testing.T) *fixture {
	t.Parallel()
	f := &fixture{
		t:       t,
		dir:     t.TempDir(),
		log:     new(lab.Logger),
		metrics: &recordedMetrics{values: make(map[string]int)},
	}
	f.manager = NewManager(f.log, f.metrics, nil)
	f.writeZoneFile("")
	return f
}

func (f *fixture) writeZoneFile(records string) {
	lab.Files{"zone": lab.Apex + records}.Write(f.t, f.dir)
}

// stanza returns the settings for the zone with a database or, with "", in memory.
func (f *fixture) stanza(database string) Config {
	cfg := Config{
		Name:   "test.",
		Origin: zt.Origin,
		File:   filepath.Join(f.dir, "zone"),
		Dir:    f.dir,
		Limits: zone.DefaultLimits,
	}
	if database != "" {
		cfg.Database = filepath.Join(f.dir, database)
	}
	return cfg
}

// newGeneration returns a generation that is closed with the test, unless the test does that itself.
func (f *fixture) newGeneration() *Generation {
	g := f.manager.NewGeneration()
	f.t.Cleanup(g.Close)
	return g
}

// openIn has a generation open a stanza with one zone.
func openIn(g *Generation, cfg Config) (*Zone, error) {
	s, err := g.Open(Stanza{Config: cfg})
	if err != nil {
		return nil, err
	}
	return s.Get(cfg.Origin).claimed, nil
}

// startLast starts the stanza that a generation has opened last.
func startLast(g *Generation) error { return g.sets[len(g.sets)-1].Start() }

// open returns a new generation that has opened one zone.
func (f *fixture) open(cfg Config) (*Generation, *Zone) {
	f.t.Helper()
	g := f.newGeneration()
	z, err := openIn(g, cfg)
	lab.Check(f.t, err)
	return g, z
}

// start returns a new generation that has started one zone.
func (f *fixture) start(cfg Config) (*Generation, *Zone) {
	f.t.Helper()
	g, z := f.open(cfg)
	lab.Check(f.t, startLast(g))
	return g, z
}

// add sends an update with a TXT record at a name.
func (f *fixture) add(z *Zone, name string) error {
	record := zt.Records(f.t, name+" TXT x")[0]
	return z.Apply(authority.Change{Edit: func(txn *zone.Txn) error { return txn.Add(record) }})
}

// expectZone checks that a zone serves a serial, with the apex and further lines of a zone file.
func (f *fixture) expectZone(z *Zone, serial uint32, records string) {
	f.t.Helper()
	version, err := z.Current()
	lab.Check(f.t, err)
	want := zt.Zone(f.t, records).Begin()
	lab.Check(f.t, want.Replace(want.SOA().WithSerial(serial)))
	lab.Equal(f.t, "the zone", zt.Text(zt.All(version.Snapshot)...), zt.Text(zt.All(want.Snapshot())...))
}

// expectLog checks all that has been logged, but for what depends on the machine's load.
func (f *fixture) expectLog(want ...string) {
	f.t.Helper()
	var got []string
	for _, line := range f.log.Lines() {
		if !strings.Contains(line, "The disk is slow") {
			got = append(got, f.relative(line))
		}
	}
	lab.Equal(f.t, "the log", got, want)
}

func (f *fixture) expectError(err error, want string) {
	f.t.Helper()
	if err == nil {
		f.t.Fatalf("there is no error, but should be: %s", want)
	}
	lab.Equal(f.t, "the error", f.relative(err.Error()), want)
}

// relative takes the directory out of the paths in a text.
func (f *fixture) relative(text string) string {
	return strings.ReplaceAll(text, f.dir+string(filepath.Separator), "")
}

// files returns all that the directory has.
func (f *fixture) files() lab.Files {
	f.t.Helper()
	entries, err := os.ReadDir(f.dir)
	lab.Check(f.t, err)
	files := make(lab.Files)
	for _, entry := range entries {
		files[entry.Name()] = lab.ReadFile(f.t, f.dir, entry.Name())
	}
	return files
}

// gauges returns what the metrics would show now: the counters, and the state of the newest stanza's zone.
func (f *fixture) gauges() map[string]int {
	values := f.metrics.all()
	for _, s := range f.manager.Sets() {
		if g := s.Get(zt.Origin).Gauges(); g.HasContent {
			values["serial"] = int(g.Serial)
			if g.FileStale {
				values["stale"] = 1
			}
			break
		}
	}
	return values
}

// recordedMetrics counts what a primary reports.
type recordedMetrics struct {
	// Metrics is nil, so a call that these tests have no cause for panics.
	Metrics

	mu     sync.Mutex
	values map[string]int
}

func (m *recordedMetrics) all() map[string]int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return maps.Clone(m.values)
}

func (m *recordedMetrics) count(counter string, amount int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.values[counter] += amount
}

func (m *recordedMetrics) Committed(_ Label, c authority.Commit) { m.count("changes", c.Changes) }
func (m *recordedMetrics) EditMerged(Label, int)                 { m.count("merged edits", 1) }
func (m *recordedMetrics) EditFailed(Label)                      { m.count("failed edits", 1) }
func (m *recordedMetrics) NotifyFailed(Label)                    { m.count("failed notifies", 1) }
func (m *recordedMetrics) Checkpointed(Label, time.Duration)     {}

//go:build unix

package test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

// writers sends updates from several goroutines. Each update adds two records,
// and is large so that checkpoints come often.
type writers struct {
	otherChanges int // of the zone, by the test itself
	t            *testing.T
	client       lab.Client
	acknowledged sync.Map // by name
	sent, acks   atomic.Int64
	failures     atomic.Int64 // replies other than NOERROR
}

const maxUpdates = 50_000

var padding = strings.Repeat(` "`+strings.Repeat("x", 250)+`"`, 8)

// during runs the writers while disturb does.
func (w *writers) during(disturb func()) {
	var stop atomic.Bool
	var all sync.WaitGroup
	defer all.Wait()
	defer stop.Store(true)
	for range 8 {
		all.Go(func() {
			for !stop.Load() && w.sent.Load() < maxUpdates {
				name := fmt.Sprintf("n%d.%s", w.sent.Add(1), origin)
				reply, err := w.client.Try("tcp", lab.Sign(lab.Addition(w.t, origin, name+" A 192.0.2.1", name+" TXT"+padding)), 2*time.Second)
				switch {
				case err != nil:
					time.Sleep(time.Millisecond)
				case reply.Rcode != dns.RcodeSuccess:
					w.failures.Add(1)
				default:
					w.acknowledged.Store(name, true)
					w.acks.Add(1)
				}
			}
		})
	}
	disturb()
}

func (w *writers) awaitMore(count int64) {
	goal := w.acks.Load() + count
	lab.Eventually(w.t, "updates", func() bool { return w.acks.Load() >= goal })
}

// check finds every acknowledged update, and no half of any.
func (w *writers) check() {
	w.t.Helper()
	records := w.client.AXFR(origin)
	count := make(map[string]int)
	for _, rr := range records {
		count[rr.Header().Name]++
	}
	delete(count, origin)
	for name := range w.acknowledged.Range {
		if count[name.(string)] == 0 {
			w.t.Fatalf("%s was acknowledged and is lost", name)
		}
	}
	for name, n := range count {
		if n != 2 {
			w.t.Fatalf("%s has %d of its 2 records", name, n)
		}
	}
	if serial := records[0].(*dns.SOA).Serial; int(serial) != len(count)+1+w.otherChanges {
		w.t.Fatalf("the serial is %d after %d updates", serial, len(count))
	}
}

func TestKillingTheServerLosesNothing(t *testing.T) {
	s := primary(t, "").Start()
	w := &writers{t: t, client: s.Client}
	random := rand.New(rand.NewPCG(9, 10))
	for range 15 {
		var before uint32
		w.during(func() {
			w.awaitMore(1 + random.Int64N(700))
			before, _ = s.Serial(origin)
			s.Kill()
		})
		if after, _ := s.Start().Serial(origin); after < before {
			t.Fatalf("the serial went back from %d to %d", before, after)
		}
		w.check()
	}
}

func TestKillingTheFirstStartLeavesNoHalfDatabase(t *testing.T) {
	// No two records are the same, so the database is large and takes a while to write.
	s := primary(t, "$GENERATE 1-60000 n$ TXT $"+strings.Repeat("x", 250)).Launch()
	s.Await("the database", func() bool {
		files, _ := filepath.Glob(filepath.Join(s.Dir, "*.db*"))
		return len(files) > 0
	})
	s.Kill()
	if n := len(s.Start().AXFR(origin)); n != 60003 {
		t.Errorf("the transfer has %d records", n)
	}
}

func TestReloadsLoseNothing(t *testing.T) {
	for name, corefile := range map[string]string{
		"database": lab.Primary(origin),
		"memory":   strings.Replace(lab.Primary(origin), "database example.org.db", "", 1),
	} {
		t.Run(name, func(t *testing.T) {
			s := primary(t, "").Waypost(corefile).Start()
			w := &writers{t: t, client: s.Client}
			w.during(func() {
				for range 3 {
					for _, c := range []struct {
						corefile string
						works    bool
					}{
						{corefile + lab.Block("other.", "whoami"), true},
						{corefile + lab.Block("other.", "forward"), false}, // fails after dynupdate was set up
						{strings.Replace(corefile, "allow", "max_records 1\nallow", 1), false},
						{corefile, true},
					} {
						w.awaitMore(20)
						if s.Reload(c.corefile) != c.works {
							t.Fatalf("the reload had the wrong outcome:\n%s", s.Log())
						}
					}
				}
			})
			w.check()
			if w.failures.Load() > 0 {
				t.Errorf("%d updates failed", w.failures.Load())
			}
			if n := len(s.IXFR(origin, uint32(w.acks.Load()))); n > 100 {
				t.Errorf("the history is gone: a short IXFR has %d records", n)
			}
		})
	}
}

func TestAReloadCannotAbandonUpdates(t *testing.T) {
	s := primary(t, "").Start()
	moved := strings.Replace(lab.Primary(origin), "org.db", "org.moved", 1)
	if !s.Reload(moved) {
		t.Fatalf("a zone with no updates cannot move:\n%s", s.Log())
	}
	s.Update(lab.Addition(t, origin, "a.example.org. TXT x"))
	if s.Reload(lab.Primary(origin)) || !strings.Contains(s.Log(), "that its new stanza would lose") {
		t.Fatalf("a zone with updates was moved:\n%s", s.Log())
	}
	s.Update(lab.Addition(t, origin, "b.example.org. TXT x"))
	s.AwaitSerial(origin, 3)

	// The failed reload has let go of its database, and the server has not.
	other := lab.NewServer(t).Waypost(lab.Primary(origin, "root "+s.Dir)).Start()
	other.Stop()
	expectNoStart(t, other.Waypost(strings.Replace(moved, "tsig", "root "+s.Dir+"\ntsig", 1)), "in use by another process")
}

func TestAReloadRereadsAZoneInMemoryUntilItsFirstUpdate(t *testing.T) {
	corefile := strings.Replace(lab.Primary(origin), "database example.org.db", "", 1)
	s := primary(t, "").Waypost(corefile).Start()
	s.With(lab.Files{origin + "zone": apex + "a TXT edited"}).Reload(corefile)
	s.Update(lab.Addition(t, origin, "a.example.org. 300 TXT updated"))
	s.With(lab.Files{origin + "zone": apex}).Reload(corefile)
	expect(t, s.Answer("a.example.org.", dns.TypeTXT), `a.example.org. 300 TXT "edited"`, `a.example.org. 300 TXT "updated"`)
	s.AwaitLog("The edit of example.org.zone is ignored")
}

func TestADamagedDatabaseStopsTheStart(t *testing.T) {
	s := primary(t, "").Start()
	s.Update(lab.Addition(t, origin, "a.example.org. TXT precious"))
	s.Stop()
	whole := lab.ReadFile(t, s.Dir, "example.org.db")
	for _, damaged := range []string{"", whole[:10000], strings.ReplaceAll(whole, "precious", "previous")} {
		lab.Files{"example.org.db": damaged}.Write(t, s.Dir)
		expectNoStart(t, s, "example.org.db: the database is damaged")
	}
}

func TestABadStartWritesNothing(t *testing.T) {
	s := primary(t, "a A 192.0.2.999")
	expectNoStart(t, s, "example.org.zone:4: ")
	expectNoStart(t, s.With(lab.Files{origin + "zone": apex}).Waypost(lab.Primary(origin, "forward")), "plugin/forward")
	if _, err := os.Stat(filepath.Join(s.Dir, "example.org.db")); !os.IsNotExist(err) {
		t.Errorf("there is a database: %v", err)
	}
	expectNoStart(t, s.Waypost(strings.Replace(lab.Primary(origin), "database ", "database missing/", 1)), "creating missing/example.org.db")
}

package cluster

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/lab"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

// These tests have several members in one process, where the race detector sees them. Those in
// test/cluster have whole servers, and break the network between them.

func TestConcurrentWritersEndWithEqualZonesAndEveryChange(t *testing.T) {
	const writersEach, changesEach = 3, 10
	_, config := startEtcd(t)
	// They also race to seed etcd.
	primaries := []*primary{launch(t, config, nil), launch(t, config, nil), launch(t, config, nil)}

	var all []string
	var writers sync.WaitGroup
	for writer := range len(primaries) * writersEach {
		p := primaries[writer%len(primaries)]
		var changes []authority.Change
		for i := range changesEach {
			line := fmt.Sprintf("w%d-%d TXT x", writer, i)
			all = append(all, line)
			changes = append(changes, adding(zt.Records(t, line)))
		}
		writers.Go(func() {
			for _, change := range changes {
				if err := p.insist(change); err != nil {
					t.Error(err)
				}
			}
		})
	}
	writers.Wait()

	// Each change has raised the serial exactly once.
	expectZone(t, uint32(1+len(all)), strings.Join(all, "\n"), primaries...)
}

func TestALargeStepGoesThroughABlob(t *testing.T) {
	_, config := startEtcd(t)
	a := join(t, config, nil)
	b := join(t, config, nil)

	// Random text shrinks too little to fit into one chunk.
	var records strings.Builder
	for i := range 600 {
		fmt.Fprintf(&records, "n%d TXT", i)
		for range 64 {
			records.WriteString(" " + rand.Text())
		}
		records.WriteString("\n")
	}
	a.add(records.String())
	expectZone(t, 2, records.String(), a, b)

	// The seed is step 1.
	r, err := decodeRecord(a.stored(a.space.step(2))[0].Value)
	lab.Check(t, err)
	lab.Equal(t, "the bytes of entries in the step itself", len(r.entries), 0)
	var keys []string
	for _, pair := range a.stored(a.space.key(r.Blob.Key)) {
		keys = append(keys, string(pair.Key))
	}
	var want []string
	for n := range max(r.Blob.Chunks, 2) {
		want = append(want, a.space.chunk(r.Blob, n))
	}
	lab.Equal(t, "the chunks", keys, want)
}

func TestALatecomerLoadsTheSnapshotOfATrimmedLog(t *testing.T) {
	_, config := startEtcd(t)
	config.LogBytes = 1
	a := join(t, config, nil)

	// The steps between the last two snapshots stay, so it takes two to trim the first change.
	var all []string
	addOne := func() {
		all = append(all, fmt.Sprintf("n%d TXT x", len(all)))
		a.add(all[len(all)-1])
	}
	lab.Eventually(t, "the first change to be trimmed", func() bool {
		addOne()
		return len(a.stored(a.space.step(2))) == 0
	})
	lab.Eventually(t, "a snapshot to be counted", func() bool { return a.reports.snapshots.Load() > 0 })
	addOne()

	latecomer := join(t, config, nil)
	expectZone(t, uint32(1+len(all)), strings.Join(all, "\n"), latecomer)
	lab.Equal(t, "it has loaded the snapshot", latecomer.lines.Has("Loading test. from the snapshot in etcd"), true)

	latecomer.add("late TXT x")
	all = append(all, "late TXT x")
	expectZone(t, uint32(1+len(all)), strings.Join(all, "\n"), a, latecomer)
}

func TestARoleHasOneLeaderAndIsHandedOver(t *testing.T) {
	const role = "tester"
	_, config := startEtcd(t)
	events := new(lab.Logger)

	stand := func(p *primary, name string) (resign func()) {
		resign = sync.OnceFunc(p.Stand(role, func(context.Context) func() {
			events.Infof("%s leads", name)
			return func() { events.Infof("%s stops", name) }
		}))
		t.Cleanup(resign)
		return resign
	}

	a := join(t, config, nil)
	b := join(t, config, nil)
	resignA := stand(a, "a")
	lab.Eventually(t, "a to lead", func() bool { return events.Has("a leads") })
	resignB := stand(b, "b")
	lab.Eventually(t, "b to stand", func() bool { return len(b.stored(b.space.candidates(role))) >= 2 })

	// This gives b the time to make a mistake.
	b.add("meanwhile TXT x")
	expectZone(t, 2, "meanwhile TXT x", a, b)

	resignA()
	lab.Eventually(t, "b to lead", func() bool { return events.Has("b leads") })
	resignB()
	want := []string{"INFO: a leads", "INFO: a stops", "INFO: b leads", "INFO: b stops"}
	lab.Equal(t, "the events", events.Lines(), want)
	lab.Eventually(t, "the role to be vacant", func() bool { return a.HasNoCandidate(t.Context(), role) })
}

func TestAWipedEtcdHaltsAllPrimaries(t *testing.T) {
	etcd, config := startEtcd(t)
	a := join(t, config, nil)
	b := join(t, config, nil)
	a.add("kept TXT x")
	expectZone(t, 2, "kept TXT x", a, b)

	etcd.Kill()
	lab.Check(t, os.RemoveAll(filepath.Join(etcd.Dir, "data")))
	etcd.Restart()

	const want = "the primaries' shared log is not available: " +
		"etcd has been wiped, and lacks the zone that a primary has at serial 2; " +
		"stop the primary that has the latest serial, run waypost zone reseed on its database, and start it"
	expectHalt := func(p *primary) {
		t.Helper()
		lab.Eventually(t, "the halt", p.isHalted.Load)
		// An update may also fail for other reasons, such as a connection that is not back yet.
		var err error
		lab.Eventually(t, "an update to meet the halt", func() bool {
			err = p.zone.Apply(adding(zt.Records(t, "refused TXT x")))
			_, halted := errors.AsType[haltError](err)
			return err == nil || halted
		})
		lab.Equal(t, "the error", fmt.Sprint(err), want)
	}
	expectHalt(a)
	expectHalt(b)
	expectZone(t, 2, "kept TXT x", a, b)

	// A newcomer could not tell by itself that its zone file is not the whole truth.
	lab.Eventually(t, "the halt to be in etcd", func() bool { return len(a.stored(a.space.head())) > 0 })
	newcomer := launch(t, config, nil)
	expectHalt(newcomer)
	lab.Equal(t, "the newcomer has joined", newcomer.Joined(), false)
}

package authority

import (
	"errors"
	"fmt"
	"math"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

// slowDisk makes each commit wait until the test says how it ends.
type slowDisk struct {
	journal.Log
	outcome chan error
	batches []int
}

func (d *slowDisk) Append(entries []journal.Entry, result *zone.Snapshot, source *journal.Staged, mark string) error {
	d.batches = append(d.batches, len(entries))
	if err := <-d.outcome; err != nil {
		return err
	}
	return d.Log.Append(entries, result, source, mark)
}

func onSlowDisk(t *testing.T, test func(t *testing.T, z *Zone, disk *slowDisk)) {
	synctest.Test(t, func(t *testing.T) {
		disk := &slowDisk{Log: journal.NewMemory(zonefile.File{}, journal.Options{}), outcome: make(chan error)}
		z := New(zt.Zone(t, ""), disk, Observer{})
		test(t, z, disk)
		close(disk.outcome)
		lab.Check(t, z.Close())
	})
}

func adding(t *testing.T, name string) Change {
	r := zt.Records(t, name+" TXT x")[0]
	return Change{Who: name, Edit: func(txn *zone.Txn) error { return txn.Add(r) }}
}

// submit returns once the change is waiting or done.
func submit(z *Zone, c Change) <-chan error {
	result := make(chan error, 1)
	go func() { result <- z.Apply(c) }()
	synctest.Wait()
	return result
}

func TestWaitingChangesShareACommitAndShowOnlyAfterIt(t *testing.T) {
	onSlowDisk(t, func(t *testing.T, z *Zone, disk *slowDisk) {
		before := z.Current()
		results := []<-chan error{submit(z, adding(t, "first"))}
		for i := range 10 {
			results = append(results, submit(z, adding(t, fmt.Sprint("n", i))))
		}
		if len(results[0]) > 0 || z.Current() != before {
			t.Fatal("a change was acknowledged or published before it was durable")
		}
		disk.outcome <- nil
		disk.outcome <- nil
		for _, result := range results {
			lab.Check(t, <-result)
		}
		<-before.Superseded()
		if fmt.Sprint(disk.batches) != "[1 10]" || z.Current().Serial() != 12 {
			t.Errorf("the batches were %v, and the serial is %d", disk.batches, z.Current().Serial())
		}
	})
}

func TestAFailedCommitFailsAllThatRestedOnIt(t *testing.T) {
	onSlowDisk(t, func(t *testing.T, z *Zone, disk *slowDisk) {
		first := submit(z, adding(t, "first"))
		independent := submit(z, adding(t, "first"))
		lost, redundant := submit(z, adding(t, "lost")), submit(z, adding(t, "lost"))
		full := errors.New("disk full")
		disk.outcome <- nil
		disk.outcome <- full
		lab.Check(t, errors.Join(<-first, <-independent))
		if !errors.Is(<-lost, full) || !errors.Is(<-redundant, full) {
			t.Error("a change that is not on disk was acknowledged")
		}

		later := submit(z, adding(t, "later"))
		disk.outcome <- nil
		lab.Check(t, <-later)
		if now := z.Current(); now.Serial() != 3 || !now.Get(zt.Name(t, "lost.test."), dns.TypeTXT).Empty() {
			t.Errorf("the zone is %s", zt.Text(zt.All(now.Snapshot)...))
		}
	})
}

func TestTheQueueIsBounded(t *testing.T) {
	onSlowDisk(t, func(t *testing.T, z *Zone, _ *slowDisk) {
		change := adding(t, "a")
		for range 1 + MaxWaiting {
			submit(z, change)
		}
		if err := z.Apply(change); !errors.Is(err, ErrBusy) {
			t.Error(err)
		}
	})
}

func TestARejectedChangeLeavesNoTrace(t *testing.T) {
	z := New(zt.Zone(t, ""), journal.NewMemory(zonefile.File{}, journal.Options{}), Observer{})
	before, add := z.Current(), adding(t, "a").Edit
	for name, c := range map[string]Change{
		"error":   {Edit: func(txn *zone.Txn) error { return errors.Join(add(txn), errors.New("no")) }},
		"panic":   {Edit: func(txn *zone.Txn) error { panic(fmt.Sprint(add(txn))) }},
		"records": {Edit: add, Limits: zone.Limits{Records: 2}},
		"bytes":   {Edit: add, Limits: zone.Limits{Bytes: before.Size().Bytes}},
	} {
		if err := z.Apply(c); err == nil || z.Current() != before || errors.Is(err, ErrPanic) != (name == "panic") {
			t.Errorf("%s: %v", name, err)
		}
	}
	lab.Check(t, z.Close())
	if err := z.Apply(Change{Edit: add}); !errors.Is(err, ErrClosed) {
		t.Error(err)
	}
}

func TestConcurrentChangesAreSerialAcrossTheWrap(t *testing.T) {
	txn := zt.Zone(t, "").Begin()
	lab.Check(t, txn.Replace(txn.SOA().WithSerial(math.MaxUint32-49)))
	z := New(txn.Snapshot(), journal.NewMemory(zonefile.File{}, journal.Options{}), Observer{})
	var writers sync.WaitGroup
	for i := range 100 {
		writers.Go(func() {
			name := fmt.Sprint("n", i)
			if err := z.Apply(adding(t, name)); err != nil || z.Current().Get(zt.Name(t, name+".test."), dns.TypeTXT).Empty() {
				t.Errorf("%s is not there after its reply: %v", name, err)
			}
		})
	}
	writers.Wait()
	lab.Check(t, z.Close())
	who := make(map[string]bool)
	for e, err := range z.Current().History() {
		lab.Check(t, err)
		who[e.Who] = true
	}
	if serial := z.Current().Serial(); serial != 51 || len(who) != 100 {
		t.Errorf("the serial is %d, after changes by %d writers", serial, len(who))
	}
}

package secondary

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

// The SOA of every zone here has these timers.
const refresh, retry, expire = time.Hour, 10 * time.Minute, 24 * time.Hour

// A world is a follower with its copy and its primaries, in memory and on a fake clock.
type world struct {
	*Follower
	t *testing.T

	mu      sync.Mutex
	zone    *zone.Snapshot
	expiry  time.Time
	serials [2]uint32     // of the primaries; 0 while one is down
	left    time.Duration // what they say of their copies
	failure map[string]error
	events  []string
}

type fakePrimary struct {
	*world
	index int
}

func address(index int) netip.Addr { return netip.AddrFrom4([4]byte{127, 0, 0, byte(1 + index)}) }

func (w *world) version(serial uint32) *zone.Snapshot {
	txn := zt.Zone(w.t, "").Begin()
	lab.Check(w.t, txn.Replace(txn.SOA().WithSerial(serial)))
	return txn.Snapshot()
}

func (p fakePrimary) ask(what string) (xfr.Status, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	what = fmt.Sprint(what, p.index)
	if !strings.HasPrefix(what, "soa") || p.index == 0 {
		p.events = append(p.events, what)
	}
	if p.serials[p.index] == 0 {
		return xfr.Status{}, xfr.ErrUnreachable
	}
	return xfr.Status{Serial: p.serials[p.index], TimeLeft: p.left}, p.failure[what]
}

func (p fakePrimary) Status(context.Context, zone.Name) (xfr.Status, error) { return p.ask("soa") }

func (p fakePrimary) Fetch(_ context.Context, want xfr.Request) (got xfr.Received, err error) {
	if want.Have.Type == 0 {
		got.Kind = xfr.Full
		got.Status, err = p.ask("axfr")
		return got, err
	}
	got.Kind = xfr.Incremental
	got.Status, err = p.ask("ixfr")
	if err == nil && !zone.SerialAfter(got.Serial, want.Have.Serial()) {
		got.Kind = xfr.UpToDate
	}
	return got, err
}

func (w *world) Current() (z *zone.Snapshot) {
	w.set(func() { z = w.zone })
	return z
}

func (w *world) Store(_ Primary, got xfr.Received) error {
	w.set(func() { w.zone = w.version(got.Serial) })
	return nil
}

func (w *world) Expiry() time.Time { return w.expiry }

func (w *world) SetExpiry(t time.Time) { w.expiry = t }

func (w *world) set(change func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	change()
}

// start runs a follower, as after a restart, until the function that it returns is called.
func (w *world) start() (stop func()) {
	w.Follower = New(Config{
		Origin: zt.Origin, Copy: w, Links: &Links{Scheduler: new(schedule.Scheduler)},
		Primaries: []Primary{{Address: netip.AddrPortFrom(address(0), 53), Key: "k."}, {Address: netip.AddrPortFrom(address(1), 53)}},
		OnResult:  func(Primary, xfr.Kind, error) {}, OnFallback: func(Primary, error) {},
		OnExpiry: func() { w.set(func() { w.events = append(w.events, "expired") }) },
	})
	for i, p := range w.peers {
		p.server = fakePrimary{w, i}
	}
	w.Start(0)
	w.t.Cleanup(w.Stop)
	return w.Stop
}

// after lets time pass, and returns what happened, without the second primary's SOA queries.
func (w *world) after(d time.Duration) (events []string) {
	time.Sleep(d)
	synctest.Wait()
	w.set(func() { events, w.events = w.events, nil })
	return events
}

func (w *world) expect(d time.Duration, serial uint32, want string) {
	w.t.Helper()
	got := w.after(d)
	slices.SortStableFunc(got, func(a, b string) int { return strings.Count(b, "soa") - strings.Count(a, "soa") })
	if strings.Join(got, " ") != want || w.Current().Serial() != serial {
		w.t.Errorf("the serial is %d after %q; want %d after %q", w.Current().Serial(), got, serial, want)
	}
}

func inWorld(t *testing.T, test func(w *world, stop func())) {
	synctest.Test(t, func(t *testing.T) {
		w := &world{t: t, serials: [2]uint32{5, 5}, left: expire}
		stop := w.start()
		w.expect(0, 5, "soa0 axfr0")
		test(w, stop)
	})
}

func TestRefreshRetryAndExpire(t *testing.T) {
	inWorld(t, func(w *world, _ func()) {
		w.expect(refresh*89/100, 5, "")
		w.set(func() { w.serials[1] = 6 }) // the first primary lags
		w.expect(refresh*11/100, 6, "soa0 ixfr1")
		w.set(func() { w.serials = [2]uint32{} })
		events := strings.Join(w.after(expire-refresh/5), " ")
		if tries := time.Duration(strings.Count(events, "soa0")); w.TimeLeft() == 0 || tries*retry < expire-2*refresh || tries*retry > expire*11/10 {
			t.Errorf("%s left after %d tries", w.TimeLeft(), tries)
		}
		if events := w.after(refresh / 4); w.TimeLeft() > 0 || !slices.Contains(events, "expired") {
			t.Errorf("%s left after %q", w.TimeLeft(), events)
		}
		w.set(func() { w.serials[0] = 6 })
		w.after(retry)
		if w.TimeLeft() == 0 {
			t.Error("the copy has not come back")
		}
	})
}

func TestRefetchTakesTheWholeZoneWhateverItsSerial(t *testing.T) {
	inWorld(t, func(w *world, _ func()) {
		w.set(func() { w.serials = [2]uint32{3, 3} })
		w.Refetch()
		w.expect(time.Second, 3, "soa0 axfr0")
		w.set(func() { w.serials = [2]uint32{2, 2} })
		w.expect(refresh, 3, "soa0")
	})
}

func TestTheExpiryOutlastsARestart(t *testing.T) {
	inWorld(t, func(w *world, stop func()) {
		w.after(10 * refresh)
		stop()
		w.serials = [2]uint32{}
		time.Sleep(expire / 2)
		stop = w.start()
		if left := w.TimeLeft(); left > expire/2 || left < expire/2-2*refresh {
			t.Errorf("%s left", left)
		}
		stop()
		time.Sleep(expire / 2)
		w.start()
		if w.TimeLeft() != 0 {
			t.Errorf("%s left", w.TimeLeft())
		}
	})
}

func TestACopyOfACopyLivesNoLonger(t *testing.T) {
	inWorld(t, func(w *world, _ func()) {
		w.set(func() { w.left = 0 })
		w.after(expire + time.Minute)
		if w.TimeLeft() > 0 {
			t.Errorf("%s left", w.TimeLeft())
		}
	})
}

func TestAnOlderSerialIsTakenOnlyAfterTheExpiry(t *testing.T) {
	inWorld(t, func(w *world, _ func()) {
		w.set(func() { w.serials = [2]uint32{2, 2} })
		w.after(expire - time.Minute)
		if w.Current().Serial() != 5 {
			t.Error("the serial went back")
		}
		w.after(2 * retry)
		if w.Current().Serial() != 2 || w.TimeLeft() == 0 {
			t.Error("the expired copy was not replaced")
		}
	})
}

func TestNotify(t *testing.T) {
	inWorld(t, func(w *world, _ func()) {
		w.set(func() { w.serials = [2]uint32{6, 6} })
		if w.Notify(address(9), "") || w.Notify(address(9), "other.") {
			t.Error("a stranger was heard")
		}
		w.expect(time.Second, 5, "")
		w.Notify(address(1), "")
		w.expect(0, 6, "ixfr1")
		w.set(func() { w.serials = [2]uint32{7, 7} })
		w.Notify(address(9), "k.")
		w.expect(0, 7, "soa0 ixfr0")

		for range 1000 {
			w.Notify(address(0), "")
			time.Sleep(time.Millisecond)
		}
		if events := w.after(0); len(events) > 20 {
			t.Errorf("a flood of NOTIFY caused %d requests in a second", len(events))
		}
	})
}

func TestFailuresLeadToAXFRAndToTheNextPrimary(t *testing.T) {
	broken := errors.New("broken")
	for want, failure := range map[string]map[string]error{
		"ixfr0 axfr0":       {"ixfr0": broken},
		"ixfr0 axfr0 ixfr1": {"ixfr0": broken, "axfr0": broken},
		"ixfr0 ixfr1":       {"ixfr0": xfr.ErrSilent},
		"ixfr0 ixfr1 axfr1": {"ixfr0": xfr.ErrSilent, "soa1": broken, "ixfr1": broken},
	} {
		inWorld(t, func(w *world, _ func()) {
			w.set(func() { w.serials, w.failure = [2]uint32{6, 6}, failure })
			w.Notify(address(0), "")
			w.expect(0, 6, want)
		})
	}
}

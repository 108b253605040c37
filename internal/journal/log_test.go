package journal

import (
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/lab"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

// onBothLogs runs a test on a fake clock. Its restart does nothing to a log in memory.
func onBothLogs(t *testing.T, test func(t *testing.T, h *history, restart func())) {
	t.Run("database", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			h := create(t, 300, Options{})
			test(t, h, func() { h.reopen(Options{}) })
			lab.Check(t, h.Close())
		})
	})
	t.Run("memory", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			h := &history{t: t, zone: zt.Zone(t, "")}
			h.Log = NewMemory(h.file(), Options{})
			test(t, h, func() {})
		})
	})
}

func TestTheHistoryReachesAsFarAsItsSizeAndAgeAllow(t *testing.T) {
	onBothLogs(t, func(t *testing.T, h *history, restart func()) {
		time.Sleep(time.Until(when))
		h.add(10) // serials 1 to 11
		restart()
		expect := func(from Position, want ...uint32) {
			t.Helper()
			var got []uint32
			for serial := range uint32(15) {
				if h.Reaches(from, serial) {
					got = append(got, serial)
				}
			}
			if !slices.Equal(got, want) {
				t.Errorf("position %d is reached from %v", from, got)
			}
		}
		expect(10, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10)
		expect(2, 1, 2)
		expect(0)
		h.SetHistoryLimits(HistoryLimits{Bytes: h.Stats().HistoryBytes * 35 / 100, Age: time.Hour})
		expect(10, 8, 9, 10)
		if d, ok := h.Log.(*database); ok {
			lab.Check(t, d.renewCheckpoint())
			d.upkeep.Wake() // The background work would have made that checkpoint.
			if n := h.Stats().Entries; n != 3 {
				t.Errorf("%d entries are stored", n)
			}
		}
		time.Sleep(time.Hour + 2*trimEvery)
		expect(10)
		if _, ok := h.Log.(*database); ok && h.Stats().Entries > 0 {
			t.Errorf("old entries stay on disk: %+v", h.Stats())
		}
		restart()
	})
}

func TestASourceCountsOnlyWithItsAppend(t *testing.T) {
	onBothLogs(t, func(t *testing.T, h *history, restart func()) {
		want := h.file()
		for _, commit := range []bool{false, true, true, false} {
			h.add(2)
			staged, err := h.Stage(h.file())
			lab.Check(t, err)
			if commit {
				want = h.file()
				lab.Check(t, h.Append(nil, h.zone, staged, ""))
			}
			staged.Release()
			if d, ok := h.Log.(*database); ok {
				lab.Check(t, d.renewCheckpoint())
				lab.Check(t, d.db.View(func(tx *bolt.Tx) error {
					s := d.head.Load()
					n := tx.Bucket(checkpointBucket).Stats().KeyN
					if uint64(n) != s.Checkpoint.Chunks+s.Source.Chunks+1 {
						t.Errorf("%d values are stored for %+v", n, s.State)
					}
					return nil
				}))
			}
			restart()
			got, err := h.Source()
			if err != nil || !slices.Equal(zt.All(got.Zone), zt.All(want.Zone)) || !slices.Equal(h.Parts(), want.Parts) {
				t.Fatalf("the source has serial %d, not %d: %v", got.Zone.Serial(), want.Zone.Serial(), err)
			}
		}
	})
}

func TestAResetDropsTheHistory(t *testing.T) {
	onBothLogs(t, func(t *testing.T, h *history, restart func()) {
		h.add(5)
		h.zone = zt.Zone(t, "other TXT x")
		lab.Check(t, errors.Join(h.Reset(h.zone, ""), h.SetExpiry(when)))
		restart()
		h.add(2)
		restart()
		if n := h.checkHistory(); n != 2 || !h.Reaches(8, 1) || h.Reaches(5, 1) || h.Stats().Expires.Unix() != when.Unix() {
			t.Errorf("the history has %d entries; %+v", n, h.Stats())
		}
	})
}

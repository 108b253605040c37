package journal

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/waypost-dns/waypost/internal/lab"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

// BenchmarkAppend shows what checkpoints of a 110 MB zone, one after another
// with no pause, add to the time of a commit.
func BenchmarkAppend(b *testing.B) {
	h := create(b, 500_000, Options{CheckpointBytes: math.MaxInt64})
	defer func() { lab.Check(b, h.Close()) }()
	entries := []Entry{{Diff: zt.Edit(b, h.zone, "", "a TXT x").Diff()}}
	measure := func(b *testing.B) {
		var times []time.Duration
		for b.Loop() {
			start := time.Now()
			lab.Check(b, h.Append(entries, h.zone, nil, ""))
			times = append(times, time.Since(start))
		}
		slices.Sort(times)
		for unit, i := range map[string]int{"ms-median": len(times) / 2, "ms-p99": len(times) * 99 / 100, "ms-max": len(times) - 1} {
			b.ReportMetric(times[i].Seconds()*1000, unit)
		}
	}
	b.Run("alone", measure)

	d := h.Log.(*database)
	go func() {
		for d.renewCheckpoint() == nil {
			continue
		}
	}()
	b.Run("during checkpoints", measure)
}

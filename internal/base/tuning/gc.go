package tuning

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	defaultGCPercent = 100
	minGCPercent     = 10
	// minHeadroom is how many bytes a large heap may grow by between collections, at the least.
	minHeadroom = 24 << 20
)

// tuneGC keeps a large heap from doubling between collections, as it does by
// default. Zones and number tables hold next to no pointers, so collecting more
// often costs little. GOGC in the environment turns this off.
func tuneGC() {
	if os.Getenv("GOGC") == "" {
		retune(struct{}{})
	}
}

// retune sets the collector's target for the heap as it is now, and arranges to be called again after
// the next collection. Its argument is there because runtime.AddCleanup passes one.
func retune(struct{}) {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/heap:bytes"}}
	metrics.Read(samples)
	live := samples[0].Value.Uint64()
	scanned := samples[1].Value.Uint64()
	debug.SetGCPercent(gcPercent(live, scanned))

	// Nothing refers to the marker, so the next collection runs its cleanup.
	marker := new(*byte)
	runtime.AddCleanup(marker, retune, struct{}{})
}

// gcPercent returns the value of GOGC for a heap. It gives the usual headroom to the part that a
// collection has to scan, such as a large cache, and less to the rest.
func gcPercent(live, scanned uint64) int {
	headroom := max(minHeadroom, scanned)
	percent := 100 * headroom / max(1, live)
	return int(max(minGCPercent, min(defaultGCPercent, percent)))
}

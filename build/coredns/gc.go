package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	defaultGCPercent = 100
	minGCPercent     = 10
	minHeadroom      = 24 << 20
)

// tuneGC keeps a large heap from doubling between collections, as it does by
// default. Zones and number tables hold next to no pointers, so collecting more
// often costs little. GOGC in the environment turns this off.
func tuneGC() {
	if os.Getenv("GOGC") == "" {
		retune(struct{}{})
	}
}

// retune runs after each collection, which finds its marker unreachable.
func retune(struct{}) {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/heap:bytes"}}
	metrics.Read(samples)
	debug.SetGCPercent(gcPercent(samples[0].Value.Uint64(), samples[1].Value.Uint64()))
	runtime.AddCleanup(new(*byte), retune, struct{}{})
}

// gcPercent gives the usual headroom to the part of the heap that a collection
// has to scan, such as a large cache, and less to the rest.
func gcPercent(live, scanned uint64) int {
	headroom := max(minHeadroom, scanned)
	return int(max(minGCPercent, min(defaultGCPercent, 100*headroom/max(1, live))))
}

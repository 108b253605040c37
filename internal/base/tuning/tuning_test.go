package tuning

import (
	"runtime/metrics"
	"testing"
)

func TestGCPercent(t *testing.T) {
	const mb = 1 << 20
	for _, c := range []struct {
		live, scanned uint64
		want          int
	}{{0, 0, 100}, {10 * mb, 5 * mb, 100}, {48 * mb, mb, 50}, {500 * mb, 5 * mb, 10}, {500 * mb, 400 * mb, 80}} {
		if got := gcPercent(c.live, c.scanned); got != c.want {
			t.Errorf("%+v: %d", c, got)
		}
	}
}

// This rests on how the runtime behaves, which a new Go release may change.
func TestGoroutinesStartWithALargerStack(t *testing.T) {
	tuneStacks()
	sample := []metrics.Sample{{Name: "/gc/stack/starting-size:bytes"}}
	metrics.Read(sample)
	if sample[0].Value.Uint64() != 8<<10 {
		t.Errorf("goroutines start with %d bytes", sample[0].Value.Uint64())
	}
}

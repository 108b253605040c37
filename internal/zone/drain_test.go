package zone

import (
	"fmt"
	"runtime"
	"slices"
	"testing"
	"weak"

	"github.com/miekg/dns"
)

func TestDrainGivesTheZoneAndLetsGoOfIt(t *testing.T) {
	const origin = Name("\x01z\x00")
	txn := (&Snapshot{origin: origin}).Begin()
	for i := range 5000 {
		owner := Name(fmt.Sprintf("\x04%04d", i)) + origin
		if i == 0 {
			owner = origin
		}
		if err := txn.Add(Record{Owner: owner, Type: dns.TypeA, Data: "\x7f\x00\x00\x01"}); err != nil {
			t.Fatal(err)
		}
	}
	s := txn.Snapshot()
	if all := slices.Collect(s.Drain()); len(all) != 5000 || !slices.Equal(all, slices.Collect(s.RRsets())) {
		t.Fatalf("it gives %d RRsets, or others than RRsets does", len(all))
	}

	first, count := weak.Make(s.names.tree.appendLeaves(nil)[0]), 0
	for range s.Drain() {
		count++
		if count == 2500 {
			runtime.GC()
			if first.Value() != nil {
				t.Error("halfway, the first leaf is still held")
			}
		}
	}
}

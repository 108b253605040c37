package zone_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/zone"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

func TestSubtreeIsARunOfNodes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var text strings.Builder
	for range 3000 {
		fmt.Fprintf(&text, "%d.%d TXT x\n%[2]d TXT x\n", random.IntN(200), random.IntN(40))
	}
	z := zt.Zone(t, text.String()+strings.Repeat("0", 32)+" NSEC3 1 0 0 - "+strings.Repeat("0", 32)+" A")
	var all []zone.Name
	for n := range z.Nodes() {
		all = append(all, n.Owner)
	}
	for i := range 200 {
		from := random.IntN(len(all)) * (i % 2)
		top := []zone.Name{zt.Origin, all[from], all[random.IntN(len(all))]}[i%3]
		var got []zone.Name
		for n := range z.Subtree(top, all[from]) {
			got = append(got, n.Owner)
		}
		if want := slices.DeleteFunc(slices.Clone(all[from:]), func(name zone.Name) bool { return !name.Within(top) }); !slices.Equal(got, want) {
			t.Fatalf("below %s from %s are %d names, not %d", top, all[from], len(got), len(want))
		}
	}
}

package inventory

import (
	"fmt"
	"iter"
	"slices"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonetest"
)

func only(z *zone.Snapshot) iter.Seq[*zone.Snapshot] { return slices.Values([]*zone.Snapshot{z}) }

func TestListFindsWhatQueriesWouldGet(t *testing.T) {
	z := zonetest.Zone(t, `@ A 127.0.0.1
M.a A 127.0.0.2
M.a A 127.0.0.3
M.a AAAA ::1
www CNAME m.a
away CNAME elsewhere.
sub NS ns.sub
ns.sub A 127.0.0.4
unwanted A 127.0.0.5`)
	origin := z.Origin().String()
	const mirrors = "m.a [127.0.0.2 127.0.0.3]; m.a [::1]"
	for tops, want := range map[string]string{
		". a.@":      "@ [127.0.0.1]; " + mirrors + "; www [127.0.0.2 127.0.0.3]; www [::1]",
		"a.@ m.a.@":  mirrors,
		"elsewhere.": "",
	} {
		v := Inventory{Wants: func(item Item) bool { return item.Name != "unwanted."+origin }}
		for top := range strings.FieldsSeq(strings.ReplaceAll(tops, "@", origin)) {
			v.Tops = append(v.Tops, zonetest.Name(t, top))
		}
		items, complete := v.List(only(z))
		var texts []string
		for _, item := range items {
			texts = append(texts, fmt.Sprint(item.Name, " ", item.Addrs))
		}
		got := strings.NewReplacer("."+origin, "", origin, "@").Replace(strings.Join(texts, "; "))
		if got != want || !complete {
			t.Errorf("below %s: %s", tops, got)
		}
	}
}

func TestListReadsOnlyWhatHasChangedAndKeepsItsLimit(t *testing.T) {
	var records strings.Builder
	for i := range MaxAddresses {
		fmt.Fprintf(&records, "h%d A 127.0.0.1\n", i)
	}
	z := zonetest.Zone(t, records.String())
	seen := 0
	v := Inventory{Tops: []zone.Name{zone.Root}, Wants: func(Item) bool {
		seen++
		return true
	}}
	list := func(zones ...*zone.Snapshot) string {
		seen = 0
		items, complete := v.List(slices.Values(zones))
		return fmt.Sprint(len(items), complete, seen)
	}
	lab.Equal(t, "the first list", list(z), "1000 true 1000")
	lab.Equal(t, "the same again", list(z), "1000 true 0")
	lab.Equal(t, "with more", list(zonetest.Edit(t, z, "", "x A 127.0.0.1\ny A 127.0.0.1").Snapshot()), "1000 false 1001")
	lab.Equal(t, "without the zone", list(), "0 true 0")
}

package merge

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

func merged(old, now, live *zone.Snapshot) (*zone.Txn, []Conflict, error) {
	edit, err := Between(old, now, false)
	if err != nil {
		return nil, nil, err
	}
	txn := live.Begin()
	conflicts, err := edit.Apply(txn)
	return txn, conflicts, err
}

func TestTheRule(t *testing.T) {
	for _, c := range []struct{ name, old, now, live, want, conflicts string }{
		{"apart", "a MX 1 x", "b MX 1 x", "a MX 1 x;c MX 1 x", "b 300 MX 1 x; c 300 MX 1 x", ""},
		{"a deletion by update stays", "a MX 1 x", "a MX 1 x;b MX 1 x", "", "b 300 MX 1 x", ""},
		{"the same change", "a MX 1 x", "a MX 2 x", "a MX 2 x", "a 300 MX 2 x", ""},
		{"both add", "a MX 1 x", "a MX 1 x;a MX 2 x", "a MX 1 x;a MX 3 x", "a 300 MX 1 x; a 300 MX 2 x; a 300 MX 3 x", "a.test. MX[]"},
		{"both replace", "a MX 1 x", "a MX 2 x", "a MX 3 x", "a 300 MX 2 x; a 300 MX 3 x", "a.test. MX[]"},
		{"the edit deletes", "a MX 1 x", "", "a MX 1 x;a MX 3 x", "a 300 MX 3 x", "a.test. MX[]"},
		{"the edit's TTL", "a MX 1 x", "a 5 MX 1 x", "a MX 1 x;a MX 3 x", "a 5 MX 1 x; a 5 MX 3 x", "a.test. MX[]"},
		{"the update's TTL", "a MX 1 x", "a MX 2 x", "a 9 MX 1 x", "a 9 MX 2 x", "a.test. MX[]"},
		{"a TTL revives nothing", "a MX 1 x", "a 5 MX 1 x", "", "", "a.test. MX[]"},
		{"data to an alias", "a MX 1 x", "a CNAME x", "a MX 1 x", "a 300 CNAME x", ""},
		{"an alias over data", "", "a CNAME x", "a MX 1 x", "a 300 CNAME x", "a.test. CNAME[a 300 MX 1 x]"},
		{"data over an alias", "", "a MX 1 x", "a CNAME x", "a 300 MX 1 x", "a.test. MX[a 300 CNAME x]"},
		{"two aliases", "a CNAME x", "a CNAME y", "a CNAME z", "a 300 CNAME y", "a.test. CNAME[a 300 CNAME z]"},
	} {
		zoneOf := func(text string) *zone.Snapshot { return zt.Zone(t, strings.ReplaceAll(text, ";", "\n")) }
		txn, conflicts, err := merged(zoneOf(c.old), zoneOf(c.now), zoneOf(c.live))
		lab.Check(t, err)
		var reported string
		for _, conflict := range conflicts {
			reported += zone.Describe(conflict.Owner, conflict.Type) + "[" + zt.Text(conflict.Lost...) + "]"
		}
		if got := zt.Text(zt.All(txn.Snapshot())[2:]...); got != c.want || reported != c.conflicts {
			t.Errorf("%s: %s, with the conflicts %s", c.name, got, reported)
		}
	}
}

func TestTheSOA(t *testing.T) {
	with := func(numbers string) *zone.Snapshot {
		txn := zt.Zone(t, "").Begin()
		lab.Check(t, txn.Replace(zt.Records(t, "@ SOA a. b. "+numbers+" 1 1 1")[0]))
		return txn.Snapshot()
	}
	for _, c := range []struct {
		old, now, live, want string
		conflicts            int
	}{
		{"1 10", "2 10", "50 10", "50 10", 0},
		{"1 10", "99 10", "50 30", "99 30", 0},
		{"1 10", "1 20", "50 10", "50 20", 0},
		{"1 10", "1 20", "50 30", "50 20", 1},
		{"1 10", "1 10", "4000000000 10", "4000000000 10", 0}, // 1 is later than that, but was not edited
	} {
		txn, conflicts, err := merged(with(c.old), with(c.now), with(c.live))
		if err != nil || txn.SOA() != with(c.want).SOA() || len(conflicts) != c.conflicts {
			t.Errorf("%+v gives %s, %v, %v", c, txn.SOA(), conflicts, err)
		}
	}
}

func TestAnEditMayNotBreakTheZone(t *testing.T) {
	for _, c := range []struct{ old, now, live, want string }{
		{"", "*.a NS x", "", "*.a.test. NS: a wildcard"},
		{"", "@ NS ns", "", "ns.test. has no address"},
		{"ns A 192.0.2.1", "", "ns A 192.0.2.1\n@ NS ns", "ns.test. has no address"},
		{"@ NS ns", "@ NS ns\na TXT x", "@ NS ns", "<nil>"},
	} {
		if _, _, err := merged(zt.Zone(t, c.old), zt.Zone(t, c.now), zt.Zone(t, c.live)); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%+v gives %v", c, err)
		}
	}
}

func TestRandomEdits(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	some := func() *zone.Snapshot {
		var text strings.Builder
		for name := range 6 {
			alias := random.IntN(4) == 0
			for range random.IntN(3) {
				data := []string{"TXT ", "MX 1 h"}[random.IntN(2)]
				if alias {
					data = "CNAME h"
				}
				fmt.Fprintf(&text, "n%d %d %s%d\n", name, 1+random.IntN(2), data, random.IntN(3))
				if alias {
					break
				}
			}
		}
		return zt.Zone(t, text.String())
	}
	has := func(z *zone.Snapshot, r zone.Record) bool {
		_, ok := z.Get(r.Owner, r.Type).Find(r.Data)
		return ok
	}
	for range 500 {
		old, now, live := some(), some(), some()
		if txn, conflicts, err := merged(old, now, old); err != nil || conflicts != nil || !slices.Equal(zt.All(txn.Snapshot()), zt.All(now)) {
			t.Fatalf("with no updates, the zone is not the file: %v, %v", conflicts, err)
		}
		txn, conflicts, err := merged(old, now, live)
		lab.Check(t, err)
		lab.Check(t, txn.CheckNames())
		for _, r := range slices.Concat(zt.All(old), zt.All(now), zt.All(live)) {
			want := has(now, r)
			if has(old, r) == want {
				want = has(live, r) && !slices.ContainsFunc(conflicts, func(c Conflict) bool {
					return slices.ContainsFunc(c.Lost, func(lost zone.Record) bool { return lost.Owner == r.Owner && lost.Data == r.Data })
				})
			}
			if has(txn.Snapshot(), r) != want {
				t.Fatalf("%s\nold %s\nnow %s\nlive %s", r, zt.Text(zt.All(old)...), zt.Text(zt.All(now)...), zt.Text(zt.All(live)...))
			}
		}
	}
}

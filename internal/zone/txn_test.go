package zone_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

func randomEdits(t *testing.T, random *rand.Rand, z *zone.Snapshot) *zone.Txn {
	t.Helper()
	choose := func(from ...string) string { return from[random.IntN(len(from))] }
	txn := z.Begin()
	for range 1 + random.IntN(5) {
		r := zt.Records(t, fmt.Sprintln(choose("a", "A", "b", "a.b", "*"), choose("60", "300"),
			choose("A 192.0.2.1", "A 192.0.2.2", "NS x", "NS X", "NS y", "TXT x", "TXT X")))[0]
		if random.IntN(3) == 0 {
			txn.Snapshot() // the final one then builds on this
		}
		switch random.IntN(4) {
		case 0:
			txn.Delete(r)
		case 1:
			txn.DeleteRRset(r.Owner, r.Type)
		default:
			if err := txn.Add(r); err != nil {
				t.Fatal(err)
			}
		}
	}
	if err := txn.Replace(z.SOA().WithSerial(z.Serial() + 1)); err != nil {
		t.Fatal(err)
	}
	return txn
}

// A condensed run of differences must be the smallest one that leads from its
// first version to its last.
func TestDiffsReplayAndCondense(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	versions := []*zone.Snapshot{zt.Zone(t, "")}
	var diffs []zone.Diff
	for range 300 {
		txn := randomEdits(t, random, versions[len(versions)-1])
		last := txn.Snapshot()
		versions, diffs = append(versions, last), append(diffs, txn.Diff())

		size := zone.Size{}
		for _, r := range zt.All(last) {
			size = zone.Size{Records: size.Records + 1, Bytes: size.Bytes + r.Size()}
		}
		if size != last.Size() {
			t.Fatalf("the size is %v, and is reported as %v", size, last.Size())
		}

		var sum zone.Condenser
		from := max(0, len(diffs)-1-random.IntN(10))
		for _, d := range slices.Backward(diffs[from:]) {
			sum.Prepend(d)
		}
		replay := versions[from].Begin()
		if err := replay.Apply(sum.Diff()); err != nil {
			t.Fatal(err)
		}
		if got, want := zt.All(replay.Snapshot()), zt.All(last); !slices.Equal(got, want) {
			t.Fatalf("the replay gives %s, not %s", zt.Text(got...), zt.Text(want...))
		}
		if !reflect.DeepEqual(replay.Diff(), sum.Diff()) {
			t.Fatalf("the sum is %v, but %v is enough", sum.Diff(), replay.Diff())
		}
	}
}

func TestApplyRefusesADiffOfAnotherVersion(t *testing.T) {
	z := zt.Zone(t, "a A 192.0.2.1")
	for name, d := range map[string]zone.Diff{
		"serial":  {From: z.SOA().WithSerial(7), To: z.SOA()},
		"missing": {From: z.SOA(), To: z.SOA(), Deleted: zt.Records(t, "a A 192.0.2.2")},
		"outside": {From: z.SOA(), To: z.SOA(), Added: zt.Records(t, "a.invalid. A 192.0.2.2")},
		"SOA":     {From: z.SOA(), To: z.SOA(), Deleted: []zone.Record{z.SOA()}},
	} {
		if err := z.Begin().Apply(d); !errors.Is(err, zone.ErrDiffMismatch) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestSignaturesFormASetForEachCoveredType(t *testing.T) {
	const rest = " 13 2 300 20300101000000 20200101000000 1 test. AAAA\n"
	txn := zt.Edit(t, zt.Zone(t, ""), "", "a 60 RRSIG A"+rest+"a 90 RRSIG TXT"+rest)
	var ttls []uint32
	for set := range txn.RRsets(zt.Name(t, "a.test.")) {
		ttls = append(ttls, set.TTL)
	}
	if !slices.Equal(ttls, []uint32{60, 90}) {
		t.Errorf("the TTLs are %v", ttls)
	}
}

func TestAnRRsetAlwaysFitsAMessage(t *testing.T) {
	txn := zt.Zone(t, "").Begin()
	var err error
	for i := 0; err == nil; i++ {
		err = txn.Add(zt.Records(t, fmt.Sprintf("a TXT %d%s", i, strings.Repeat("x", 200)))[0])
	}
	m := dns.Msg{Compress: true}
	for r := range txn.Get(zt.Name(t, "a.test."), dns.TypeTXT).Records() {
		m.Answer = append(m.Answer, r.RR("a.test."))
	}
	if !errors.Is(err, zone.ErrRRsetTooLarge) || m.Len() < 63000 || m.Len() > 64500 {
		t.Errorf("%v, at %d bytes", err, m.Len())
	}
}

func TestLimitsLetAnOversizedZoneShrink(t *testing.T) {
	limits := zone.Limits{Records: 10}
	if err := limits.CheckGrowth(zone.Size{Records: 20}, zone.Size{Records: 19}); err != nil {
		t.Error(err)
	}
	if err := limits.CheckGrowth(zone.Size{Records: 10}, zone.Size{Records: 11}); !errors.Is(err, zone.ErrTooLarge) {
		t.Error(err)
	}
}

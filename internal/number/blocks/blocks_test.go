package blocks

import (
	"errors"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/number/blocks/plantest"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonetest"
)

var blocks = &Rules{Blocks: true}

func naptr(owner, uri string) string { return plantest.Record(owner, uri) + "\n" }

func derived(t *testing.T, rules *Rules, text string) *zone.Snapshot {
	t.Helper()
	z, _, err := rules.DeriveAll(zonetest.Zone(t, text), AsItIs)
	lab.Check(t, err)
	return z
}

func answer(t *testing.T, z *zone.Snapshot, name string) string {
	t.Helper()
	var result zone.Result
	z.Lookup(zone.Question{Name: zonetest.Name(t, name), Type: dns.TypeNAPTR}, &result)
	var rrs []dns.RR
	for _, set := range result.Answer {
		for r := range set.Records() {
			rrs = append(rrs, r.RR(name))
		}
	}
	return plantest.Outcome(result.Rcode, rrs)
}

func TestBlocksAnswerAsTheModelDoes(t *testing.T) {
	for seed := range uint64(30) {
		plan, z := plantest.New(rand.New(rand.NewPCG(seed, 0)), "test."), zonetest.Zone(t, "")
		for range 60 {
			txn := z.Begin()
			for _, c := range plan.Step() {
				txn.DeleteRRset(zonetest.Name(t, c.Owner), dns.TypeNAPTR)
				for _, r := range zonetest.Records(t, c.Record) {
					lab.Check(t, txn.Add(r))
				}
			}
			lab.Check(t, blocks.Finish(txn))
			z = txn.Snapshot()
			for name, want := range plan.Answers() {
				if got := answer(t, z, name); got != want {
					t.Fatalf("seed %d: %s is %s, not %s, in\n%s", seed, name, got, want, zonetest.Text(zonetest.All(z)...))
				}
			}
			// Nothing is left over from earlier states.
			if got, want := zonetest.Text(zonetest.All(z)...), zonetest.Text(zonetest.All(derived(t, blocks, plan.Records()))...); got != want {
				t.Fatalf("seed %d: step by step\n%s\nand at once\n%s", seed, got, want)
			}
		}
	}
}

func TestChangingABlockRewritesOnlyWhatItBrought(t *testing.T) {
	rules := &Rules{Blocks: true, Roots: []Root{{Name: zonetest.Name(t, "7.1.9.4.test.")}}}
	rest := naptr("1.1.1.1.1.1.9.4", "ported") + naptr("*.1.1.1.1.1.1.9.4", "old") + naptr("_block.2.1.9.4", "old") +
		naptr("1.1.1.1.2.1.9.4", "ported") + naptr("*.ns.1.9.4", "old") + naptr("*.7.1.9.4", "old") +
		"3.1.9.4 NS a.\n" + naptr("*.3.1.9.4", "old") + "4.1.9.4 TXT note\n"
	old := naptr("_block.9.4", "old")
	changed := strings.Replace(naptr("_block.9.4", "new"), " 60 ", " 90 ", 1)
	txn := zonetest.Edit(t, derived(t, rules, old+rest), old, changed)
	lab.Check(t, rules.Finish(txn))
	lab.Check(t, txn.Replace(txn.Base().SOA()))
	lab.Equal(t, "zone", zonetest.Text(zonetest.All(txn.Snapshot())...), zonetest.Text(zonetest.All(derived(t, rules, changed+rest))...))
}

func TestAZoneOfAnEarlierReleaseGetsItsStandIns(t *testing.T) {
	const shorter = "6.5.4.3.2.1.0.3.9.4"
	z := derived(t, blocks, naptr("_block.9.4", "block")+naptr("*.9.4", "block")+naptr("8.7."+shorter, "ported"))
	lab.Equal(t, "+4930123456", answer(t, z, shorter+".test."), "block")
	lab.Equal(t, "+4930, which is too short for a number", answer(t, z, "0.3.9.4.test."), "NOERROR")
}

func TestPortingTouchesOneNameADigit(t *testing.T) {
	text := naptr("_block.4", "block")
	for i := range 1000 {
		text += naptr(fmt.Sprintf("%d.%d.%d.1.4", i%10, i/10%10, i/100), "other")
	}
	z, number := derived(t, blocks, text), naptr("1.2.3.4.5.6.7.8.9.0.2.4", "ported")
	in := zonetest.Edit(t, z, "", number)
	lab.Check(t, blocks.Finish(in))
	if d := in.Diff(); len(d.Added) != 11 || len(d.Deleted) != 0 {
		t.Errorf("porting in: %s", zonetest.Text(d.Added...))
	}
	out := zonetest.Edit(t, in.Snapshot(), number, "")
	lab.Check(t, blocks.Finish(out))
	if out.Snapshot().Size() != z.Size() {
		t.Errorf("porting back deleted only %s", zonetest.Text(out.Diff().Deleted...))
	}
}

func TestRefusals(t *testing.T) {
	z := derived(t, blocks, naptr("_block.4", "block")+naptr("1.2.4", "ported")+naptr("*.5", "own")+"*.6 CNAME x\n"+
		naptr("north._route", "north")+"8 CNAME north._route\n*.9 TXT note")
	for _, c := range []struct{ deleted, added, want string }{
		{added: naptr("*.2.4", "mine"), want: "*.2.4.test. NAPTR: the wildcard is derived from the block _block.4.test."},
		{added: naptr("*.7.4", "mine"), want: "derived from the block"},
		{deleted: naptr("*.4", "block"), want: "derived from the block"},
		{added: naptr("_block.5", "new"), want: "*.5.test. NAPTR: this wildcard would be inside the block"},
		{added: naptr("_block.6", "new"), want: "is a CNAME"},
		{added: "7 CNAME south._route", want: "the route south._route.test. has no NAPTR records"},
		{deleted: naptr("north._route", "north"), want: "the route cannot be deleted while 8.test. names it"},
		{added: "3.4 CNAME _block.4", want: "a CNAME from a number to its block is derived"},
		{added: "_block.9 CNAME north._route", want: "needs a CNAME at this wildcard, which has other records"},
		{added: `7 NAPTR 1 1 u E2U+sip "!(!sip:a!" .`, want: "( is not closed"},
		{added: `7 NAPTR 1 1 u E2U+sip "!^.*$!sip:\\1!" .`, want: `\1 has no group`},
		{added: `7 NAPTR 1 1 u E2U+sip "!^.*$!sip:a!" a.`, want: "both a regexp and a replacement"},
	} {
		added := strings.Replace(c.added, " u E2U+sip ", ` "u" "E2U+sip" `, 1)
		err := blocks.Finish(zonetest.Edit(t, z, c.deleted, added))
		if _, ok := errors.AsType[*Error](err); !ok || !strings.Contains(err.Error(), c.want) {
			t.Errorf("-%s +%s: %v", c.deleted, c.added, err)
		}
	}
}

func TestWhatBlocksDoNotReach(t *testing.T) {
	rules := &Rules{Blocks: true, Roots: []Root{{Name: zonetest.Name(t, "22.4.test."), HasLetters: true}}}
	z := derived(t, rules, naptr("_block.4", "block")+naptr("*.5", "own")+naptr("1.1.5", "five")+"ns.4 A 192.0.2.1\n1.1.4 NS a.\n2.4 TXT note\n"+
		naptr("_block.12.22.4", "cars")+naptr("1.35.12.22.4", "car"))
	for name, want := range map[string]string{
		"9.5": "own", "2.1.5": "NXDOMAIN", "1.ns.4": "NXDOMAIN", "1.1.1.4": "NOERROR", "2.1.4": "block", "1.2.4": "block",
		"1.22.4": "NXDOMAIN", "2.35.12.22.4": "cars", "1.35.12.22.4": "car",
	} {
		if got := answer(t, z, name+".test."); got != want {
			t.Errorf("%s is %s, not %s", name, got, want)
		}
	}

	undelegated := zonetest.Edit(t, z, "1.1.4 NS a.", naptr("1.1.1.4", "back"))
	lab.Check(t, rules.Finish(undelegated))
	if got := answer(t, undelegated.Snapshot(), "2.1.1.4.test."); got != "block" {
		t.Errorf("where a delegation was: %s", got)
	}
}

func TestCheckZoneAndPrivateServices(t *testing.T) {
	var private []string
	rules := &Rules{OnPrivate: func(r zone.Record) { private = append(private, r.Owner.String()) }}
	faults := rules.CheckZone(zonetest.Zone(t, `1 NAPTR 1 1 "u" "E2U+P-x:tel" "!^.*$!tel:1!" .
2 NAPTR 1 1 "u" "E2U+pstn:tel" "!^(.*)$!tel:\\1;npdi;rn=+4202301!" .
3 NAPTR 1 1 "u" "E2U+sip" "" .`))
	if got := fmt.Sprint(private, faults); got != "[1.test.] [3.test. NAPTR: the flag u needs a regexp]" {
		t.Error(got)
	}
}

// Databases store the fingerprint, so another value would have every zone derive its wildcards anew.
func TestFingerprintsStayTheSame(t *testing.T) {
	rules := &Rules{Blocks: true, Roots: []Root{{Name: zonetest.Name(t, "22.4.test."), HasLetters: true}}}
	text := fmt.Sprint("[{22.4.test. true}] ", numplan.LengthsChecksum())
	lab.Equal(t, "fingerprint", rules.Fingerprint(), crc32.ChecksumIEEE([]byte(text))|1)
}

func TestAnIndexTellsDerivedWildcardsFromOthers(t *testing.T) {
	z := derived(t, blocks, naptr("_block.4", "outer")+naptr("_block.2.4", "inner")+naptr("1.1.2.4", "ported")+
		naptr("*.1.1.2.4", "own")+naptr("*.5", "outer")+"*.4 TXT note\n")
	index := IndexOf(z)
	var found []string
	for set := range z.RRsets() {
		if index.IsDerived(set) {
			found = append(found, zone.Describe(set.Owner, set.Type))
		}
	}
	lab.Equal(t, "derived", found, []string{"*.4.test. NAPTR", "*.2.4.test. NAPTR", "*.1.2.4.test. NAPTR"})
}

func TestALargeZoneIsDerivedInPiecesWithTheSameResult(t *testing.T) {
	rules := &Rules{Blocks: true}
	numbers := zonetest.Zone(t, naptr("_block.4", "block")).Begin()
	for i := range 2 * namesPerTxn {
		// Each number has a parent of its own, which needs a wildcard.
		owner := "7." + strings.Join(strings.Split(fmt.Sprintf("%05d", i), ""), ".") + ".4"
		lab.Check(t, numbers.Add(zonetest.Records(t, naptr(owner, "ported"))[0]))
	}
	pieces := 0
	got, _, err := rules.DeriveAll(numbers.Snapshot(), func(txn *zone.Txn) (*zone.Snapshot, error) {
		pieces++
		return AsItIs(txn)
	})
	lab.Check(t, err)
	if pieces < 3 {
		t.Errorf("%d pieces", pieces)
	}

	whole := zonetest.Zone(t, "").Begin()
	lab.Check(t, rules.Edit(whole, func(txn *zone.Txn) error {
		for _, record := range zonetest.All(numbers.Snapshot())[2:] {
			lab.Check(t, txn.Add(record))
		}
		return nil
	}))
	lab.Check(t, rules.Finish(whole))
	lab.Equal(t, "the zone", zonetest.All(got), zonetest.All(whole.Snapshot()))
}

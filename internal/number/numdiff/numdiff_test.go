package numdiff

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/number/blocks/plantest"
	"github.com/waypost-dns/waypost/internal/number/numfile"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonetest"
)

var (
	rules   = &blocks.Rules{Blocks: true}
	trees   = numplan.Trees{e164.Phone: "test."}
	syncAll = Options{Sync: true, MaxDelete: 100}
)

func load(t *testing.T, text string, asPrefixes bool, target *Target) (*numfile.Table, error) {
	t.Helper()
	source := numfile.Source{
		Files:            []string{"n.csv"},
		Readers:          map[string]io.Reader{"n.csv": strings.NewReader(text)},
		RangesAsPrefixes: asPrefixes,
	}
	if target != nil {
		source.CheckEntry = target.Check
		source.HasRoute = target.HasRoute
	}
	return numfile.Load(source)
}

func compare(t *testing.T, z *zone.Snapshot, text string, asPrefixes bool, options Options) (*Diff, error) {
	t.Helper()
	target := &Target{Options: options, Origin: z.Origin(), Trees: trees, Zone: z}
	table, err := load(t, text, asPrefixes, target)
	if err != nil {
		return nil, err
	}
	return target.Compare(table)
}

// store makes one change as the write path does.
func store(t *testing.T, z *zone.Snapshot, set zone.RRset) *zone.Snapshot {
	t.Helper()
	txn := z.Begin()
	lab.Check(t, rules.Edit(txn, func(txn *zone.Txn) error { return numplan.Store(txn, set) }))
	lab.Check(t, rules.Finish(txn))
	return txn.Snapshot()
}

func imported(t *testing.T, z *zone.Snapshot, text string, options Options) (*zone.Snapshot, *Diff) {
	t.Helper()
	diff, err := compare(t, z, text, false, options)
	lab.Check(t, err)
	for c := range diff.Changes() {
		z = store(t, z, c.New)
	}
	return z, diff
}

func answer(t *testing.T, z *zone.Snapshot, digits string) []zone.RRset {
	var result zone.Result
	z.Lookup(zone.Question{Name: zonetest.Name(t, phone(t, digits).Name("test.")), Type: dns.TypeNAPTR}, &result)
	return slices.DeleteFunc(result.Answer, func(set zone.RRset) bool { return set.Type != dns.TypeNAPTR })
}

func uris(t *testing.T, z *zone.Snapshot, digits string) []string {
	var rrs []dns.RR
	for _, set := range answer(t, z, digits) {
		rrs = set.AppendRRs(rrs, ".")
	}
	return plantest.URIs(digits, rrs)
}

func phone(t *testing.T, digits string) e164.Identifier {
	id, err := e164.Phone.Parse(digits, "")
	lab.Check(t, err)
	return id
}

func export(t *testing.T, z *zone.Snapshot) string {
	t.Helper()
	var text strings.Builder
	lab.Check(t, numfile.Export{Zone: z, Trees: trees}.Write(&text))
	return text.String()
}

func TestASyncedZoneAnswersAsItsTableAndLosesNoRouteOnTheWay(t *testing.T) {
	numbers := plantest.PossibleNumbers()
	random := rand.New(rand.NewPCG(1, 18))
	z := zonetest.Zone(t, "")
	for round := range 80 {
		text, rangeLength := plantest.RandomTable(random)
		asPrefixes := round%4 != 0
		table, err := load(t, text, false, nil)
		lab.Check(t, err)
		diff, err := compare(t, z, text, asPrefixes, syncAll)
		lab.Check(t, err)

		want := make(map[string][]string)
		var keepRoutes []string
		for _, number := range numbers {
			if asPrefixes && table.Counts.Ranges > 0 && len(number) != rangeLength {
				continue
			}
			want[number] = nil
			if found, _ := table.Lookup(phone(t, number)); found != "" {
				want[number] = plantest.URIs(number, found.RRset("").AppendRRs(nil, "."))
			}
			if want[number] != nil && len(answer(t, z, number)) > 0 {
				keepRoutes = append(keepRoutes, number)
			}
		}

		for _, step := range diff.Steps() {
			changes := slices.Collect(step.Changes)
			random.Shuffle(len(changes), func(i, j int) { changes[i], changes[j] = changes[j], changes[i] })
			for _, c := range changes {
				z = store(t, z, c.New)
				for _, number := range keepRoutes {
					if strings.HasPrefix(number, c.Subject.ID.Path()) && len(answer(t, z, number)) == 0 {
						t.Fatalf("+%s has no route after the change of %s, on the way to\n%s", number, c.Describe(), text)
					}
				}
			}
		}
		for number, wanted := range want {
			lab.Equal(t, fmt.Sprintf("+%s in\n%s", number, text), uris(t, z, number), wanted)
		}

		again, err := compare(t, z, text, asPrefixes, syncAll)
		lab.Check(t, err)
		lab.Equal(t, "changes of a second run", again.Pending(), 0)
		// The export makes the same zone from nothing, so nothing is left over from earlier tables.
		fresh, _ := imported(t, zonetest.Zone(t, ""), export(t, z), Options{})
		lab.Equal(t, "the zone of the export", zonetest.Text(zonetest.All(fresh)...), zonetest.Text(zonetest.All(z)...))
	}
}

func TestAPlanOfOneLengthHasNoStandIns(t *testing.T) {
	z, _ := imported(t, zonetest.Zone(t, ""),
		"number,uri\n+420602*,sip:a\n+420602123456,sip:b\n+1*,sip:a\n+12025550123,sip:b\n+33*,sip:a\n+33123456789,sip:b\n", Options{})
	if text := zonetest.Text(zonetest.All(z)...); strings.Contains(text, "CNAME") {
		t.Error(text)
	}
}

func TestASyncDeletesOnlyEntriesWithinItsPrefixAndLimit(t *testing.T) {
	const others = `1.1.4 CNAME elsewhere.
2.1.4 NS ns.
1.2.1.4 NAPTR 1 1 "" "" "" hidden.
3.1.4 TXT note
*.5 NAPTR 1 1 "" "" "" wildcard.
sip.1.4 NAPTR 1 1 "s" "SIP+D2U" "" srv.
`
	z, _ := imported(t, zonetest.Zone(t, others),
		"number,uri,route\n,sip:r,R\n,sip:s,S\n+413,sip:a\n+414,,R\n+415*,,S\n+42,sip:a\n", Options{})

	_, err := compare(t, z, "number,uri\n+413,sip:a\n+42,sip:a\n+414,sip:a\n", false, Options{Sync: true, MaxDelete: 24})
	if !errors.Is(err, ErrTooManyDeletions) || !strings.Contains(err.Error(), "lack 1 of the 4 entries, such as +415*") {
		t.Errorf("over the limit: %v", err)
	}

	within := Options{Sync: true, MaxDelete: 100}
	lab.Check(t, within.AddPrefix("+41"))
	part, diff := imported(t, z, "number,route\n+414,R\n+43,R\n", within)
	lab.Equal(t, "counts", diff.Counts, Counts{Same: 1, Deleted: 2})
	lab.Equal(t, "warning", diff.Warnings[len(diff.Warnings)-1], "1 entries of the files are outside the prefix, and are left out")
	lab.Equal(t, "outside the prefix", [][]string{uris(t, part, "42"), uris(t, part, "43")}, [][]string{{"sip:a"}, nil})

	empty, diff := imported(t, z, "route,uri\nT,sip:t\n", syncAll)
	lab.Equal(t, "counts", diff.Counts, Counts{New: 1, Deleted: 6})
	want := zonetest.Zone(t, others+`T._route 300 NAPTR 100 10 "u" "E2U+sip" "!^.*$!sip:t!" .`)
	lab.Equal(t, "the rest", zonetest.Text(zonetest.All(empty)...), zonetest.Text(zonetest.All(want)...))
}

func TestAFileOfChanges(t *testing.T) {
	z, _ := imported(t, zonetest.Zone(t, ""), "number,uri,route\n,sip:r,R\n+4*,sip:block\n+410..+413,,R\n+42,sip:a\n", Options{})
	z, diff := imported(t, z, "action,number,uri\nD,+411..+412\ndelete,+42\ndelete,+45\nadd,+43,sip:new\n", Options{})
	lab.Equal(t, "counts", diff.Counts, Counts{New: 1, Same: 1, Deleted: 3})
	for number, want := range map[string]string{"410": "sip:r", "411": "sip:block", "42": "sip:block", "43": "sip:new"} {
		lab.Equal(t, number, uris(t, z, number), []string{want})
	}
	_, err := compare(t, z, "route,uri,action\nR,,delete\n", false, Options{})
	lab.Equal(t, "deleting a route", fmt.Sprint(err), `the route "R" cannot be deleted, since entries still name it`)
}

func TestFaultsThatOnlyTheZoneShows(t *testing.T) {
	z, _ := imported(t, zonetest.Zone(t, "3.4 TXT note"), "number,uri,route\n,sip:r@gw.example,R\n+41,tel:+41;rn=+4202301\n", Options{})
	for text, want := range map[string]string{
		"number,route\n+42,S\n":                  `n.csv:2: the route "S" is not defined`,
		"number,route\n+43,R\n":                  "n.csv:2: +43 cannot name a route, which is a CNAME, since it has TXT records",
		"number,uri\n+41,tel:+41;rn=+4202":       "n.csv:2: the file seems cut off",
		"route,uri\nR,sip:r@gw.exa":              "n.csv:2: the file seems cut off",
		"number,uri\n+41,tel:+41;rn=+4202\n":     "<nil>",
		"number,uri\n+41,tel:+41;rn=+4202302":    "<nil>",
		"number,uri\n+41,tel:+41;rn=+4202301000": "<nil>",
	} {
		if _, err := compare(t, z, text, false, Options{}); !strings.HasPrefix(fmt.Sprint(err), want) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestWildcardsAreWarnedOfAndBecomeBlocks(t *testing.T) {
	z := zonetest.Zone(t, strings.Join([]string{
		plantest.Record("*.9.4", "de"), plantest.Record("*.0.4.9.4", "hamburg"), plantest.Record("*.4.9.4", "de"),
		plantest.Record("*.hosts", "other"),
	}, "\n"))
	const ported = "number,uri\n+4930123456,sip:ported\n"
	diff, err := compare(t, z, ported, false, Options{})
	lab.Check(t, err)
	if len(diff.Warnings) != 1 || !strings.HasPrefix(diff.Warnings[0], "adding +4930123456 takes the wildcard *.9.4.test. from") {
		t.Errorf("the warnings are %q", diff.Warnings)
	}

	var added []string
	for _, block := range blocks.WildcardsOf(z).AsBlocks(z) {
		added = append(added, block.Owner.String())
		z = store(t, z, block)
	}
	lab.Equal(t, "blocks", added, []string{"_block.0.4.9.4.test.", "_block.9.4.test."})
	z, diff = imported(t, z, ported, Options{})
	lab.Equal(t, "warnings", len(diff.Warnings), 0)
	for number, want := range map[string]string{"4930123457": "sip:de", "4940123456": "sip:hamburg", "4941123456": "sip:de"} {
		lab.Equal(t, number, uris(t, z, number), []string{want})
	}
}

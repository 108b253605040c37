//go:build unix

package test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/number/blocks/plantest"
)

const (
	carrierRoutes = "route,uri\nNorth,sip:north\nSouth Ltd.,sip:south\n"
	dumpColumns   = "--column number=+{msisdn} --column route={operator} "
)

// runWaypost runs a command against a server, and returns all its output.
func runWaypost(t *testing.T, s *lab.Server, input, args string) (string, error) {
	t.Helper()
	return lab.Command{Dir: s.Dir, Input: input}.Try(append([]string{lab.Binary(t, "waypost")}, strings.Fields(at(s, args))...)...)
}

// dump returns the portability dump of some numbers from +420602000000 on.
func dump(count int, operator string) string {
	text := "msisdn;operator\n"
	for i := range count {
		text += fmt.Sprintf("%d;%s\n", 420602000000+i, operator)
	}
	return text
}

func TestALiveZoneFollowsADailyDump(t *testing.T) {
	const origin = "0.2.4." + tree
	s := lab.NewServer(t).Waypost(lab.With(lab.Primary(origin, withBlocks), "sign keys")).With(lab.Files{
		origin + "zone": apex, "routes.csv": carrierRoutes, "default.csv": "number,route\n+*,North\n",
		"monday.csv": dump(20, "South Ltd."), "tuesday.csv": dump(18, "South Ltd."), "broken.csv": dump(3, "South Ltd."),
		"moved.csv": "route,uri\nsouth ltd.,sip:moved\n",
	}).Start()
	expectOutput(t, s, at(s, "import --zone "+origin+" --routes routes.csv default.csv"), true, "Imported: 3 new, 0 changed, 0 as they were")

	const sync = "import --sync --prefix +420602 " + dumpColumns
	expectOutput(t, s, at(s, sync+"monday.csv"), true, "Imported: 20 new, 0 changed, 0 as they were, 0 deleted")
	expectRoutes(t, s, "+420602000019."+origin, "south", "+420602000020."+origin, "north", "+420777000000."+origin, "north")
	expectOutput(t, s, at(s, sync+"broken.csv"), false, "waypost: nothing is changed: the sync would delete too much: "+
		"the files lack 17 of the 20 entries, such as +420602000003, and the limit is 10%; if that is meant, raise --max-delete")

	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(dump(18, "South Ltd.")))
	lab.Check(t, w.Close())
	out, err := runWaypost(t, s, packed.String(), sync+"-")
	lab.Check(t, err)
	lab.Equal(t, "from standard input", out, "Imported: 0 new, 0 changed, 18 as they were, 2 deleted\n")
	expectRoutes(t, s, "+420602000019."+origin, "north")

	// Moving a gateway changes one record, its signature, and those of the SOA.
	serial, _ := s.Serial(origin)
	expectOutput(t, s, at(s, "import --zone "+origin+" --routes moved.csv"), true, "Imported: 0 new, 1 changed, 0 as they were")
	lab.Equal(t, "records in the IXFR", len(s.IXFR(origin, serial)), 4+2*3)
	expectRoutes(t, s, "+420602000017."+origin, "moved")

	exported, err := runWaypost(t, s, "", "export --zone "+origin+" --routes out.csv")
	lab.Check(t, err)
	lab.Equal(t, "the last entry", exported[strings.LastIndex(exported, "tel:"):], "tel:+420*,,,,,300,,,,,North\n")
	lab.Equal(t, "the routes", lab.ReadFile(t, s.Dir, "out.csv"), "route,uri,service,order,preference,ttl,role,flags,regexp,replacement\n"+
		"North,sip:north,E2U+sip,100,10,300,,,,\nsouth ltd.,sip:moved,E2U+sip,100,10,300,,,,\n")
}

func TestASyncCanKeepTheBlocksAndTheirRoutes(t *testing.T) {
	s := carrier(t, lab.Primary(tree, withBlocks)).With(lab.Files{
		"routes.csv": carrierRoutes, "south.csv": "route,uri\nSouth Ltd.,sip:south\n", "blocks.csv": "number,route\n+420602*,North\n",
		"monday.csv": dump(20, "South Ltd."), "tuesday.csv": dump(19, "South Ltd."),
	}).Start()
	const sync = "import --sync --keep-blocks --routes south.csv " + dumpColumns
	expectOutput(t, s, at(s, "import --routes routes.csv blocks.csv"), true, "Imported: 3 new, 0 changed, 0 as they were")
	expectOutput(t, s, at(s, sync+"monday.csv"), true, "Imported: 20 new, 0 changed, 1 as they were, 0 deleted")
	expectOutput(t, s, at(s, sync+"tuesday.csv"), true, "Imported: 0 new, 0 changed, 20 as they were, 1 deleted")
	expectRoutes(t, s, "+420602000018."+tree, "south", "+420602000019."+tree, "north")
}

func TestExportKeepsTheDefaultRoute(t *testing.T) {
	s := carrier(t, lab.Primary(tree, withBlocks)).With(lab.Files{"n.csv": "number,uri\n+*,sip:world\n+33123456789,sip:paris\n"}).Start()
	expectOutput(t, s, at(s, "import n.csv"), true, "Imported: 2 new, 0 changed, 0 as they were")
	expectRoutes(t, s, "+12025550123."+tree, "world", "+33123456780."+tree, "world")
	expectOutput(t, s, at(s, "export"), true, "number,uri,service,order,preference,ttl,role,flags,regexp,replacement",
		"tel:+33123456789,sip:paris,E2U+sip,100,10,300,,,,", "tel:+*,sip:world,E2U+sip,100,10,300,,,,")
}

func TestRangesEnterALiveZoneAsPrefixes(t *testing.T) {
	s := carrier(t, lab.Primary(tree, withBlocks)).With(lab.Files{"plan.csv": "area;first;last;holder\n20;70000000;89999999;london\n"}).Start()
	const command = "import --column number=+44{1}{2}..+44{1}{3} --column uri=sip:{4} plan.csv"
	expectOutput(t, s, at(s, command), false,
		"waypost: nothing is changed: the ranges hold 20000000 numbers, and the limit is 10000000; use --ranges prefixes")
	expectOutput(t, s, at(s, command+" --ranges prefixes"), true, "Imported: 2 new, 0 changed, 0 as they were")
	expectRoutes(t, s, "+442089999999."+tree, "london", "+442090000000."+tree, "NXDOMAIN", "+44208999999."+tree, "london")
}

func TestAnUpdateTakesThePlaceOfAStandIn(t *testing.T) {
	const shorter = "6.5.4.3.2.1.0.3.9.4." + tree
	for _, signing := range []string{"", "sign keys"} {
		s := carrier(t, lab.With(lab.Primary(tree, withBlocks), signing),
			plantest.Record("_block.9.4", "block"), plantest.Record("8.7."+shorter, "ported")).Start()
		expectRoutes(t, s, shorter, "block")

		own := lab.Addition(t, tree, plantest.Record(shorter, "own"))
		own.NameNotUsed(lab.RRs(t, shorter+" TXT x"))
		s.Update(own)
		expectRoutes(t, s, shorter, "own", "8.7."+shorter, "ported", "1."+shorter, "NXDOMAIN")

		removal := new(dns.Msg).SetUpdate(tree)
		removal.RemoveName(lab.RRs(t, shorter+" TXT x"))
		s.Update(removal)
		expectRoutes(t, s, shorter, "block", "1."+shorter, "block")
	}
}

func TestWithoutATransferNoEntryIsDroppedBesideARoute(t *testing.T) {
	corefile := strings.Replace(lab.Primary(tree, withBlocks), "tsig {", "acl {\nblock type AXFR\n}\ntsig {", 1)
	s := carrier(t, corefile, plantest.Record("north._route", "north"), "1.4 CNAME north._route").Start()
	out, err := runWaypost(t, s, "number,uri\n+41,sip:own\n", "import -")
	if err == nil || !strings.Contains(out, "since an entry is a CNAME") {
		t.Errorf("%v: %s", err, out)
	}
	_, err = runWaypost(t, s, "number,uri,route\n+41,sip:own\n+42,,north\n", "import -")
	lab.Check(t, err)
	expectRoutes(t, s, "+41."+tree, "own", "+42."+tree, "north")
	if out, err := runWaypost(t, s, "number,route\n+43,south\n", "import -"); err == nil || !strings.Contains(out, "has no NAPTR records") {
		t.Errorf("%v: %s", err, out)
	}
}

func TestWildcardsFromAnotherServerBecomeBlocks(t *testing.T) {
	s := carrier(t, lab.Primary(tree, withBlocks), plantest.Record("*.9.4", "germany")).
		With(lab.Files{"n.csv": "number,uri\n+4930123456,sip:ported\n"}).Start()
	s.AwaitLog("e164.arpa. routes numbers by wildcards (1, such as *.9.4.e164.arpa.)")
	if out, err := runWaypost(t, s, "", "import --dry-run n.csv"); err != nil || !strings.Contains(out, "run `waypost blocks`") {
		t.Errorf("%v: %s", err, out)
	}
	expectOutput(t, s, at(s, "blocks --dry-run"), true, "+ "+plantest.Record("_block.9.4."+tree, "germany"), "Dry run: 1 wildcards make 1 blocks")
	_, err := runWaypost(t, s, "", "blocks")
	lab.Check(t, err)
	expectOutput(t, s, at(s, "import n.csv"), true, "Imported: 1 new, 0 changed, 0 as they were")
	expectRoutes(t, s, "+4930123456."+tree, "ported", "+4930123457."+tree, "germany")
}

func TestBlocksThatTheServerIgnoresAreWarnedOf(t *testing.T) {
	s := carrier(t, lab.Primary(tree, "enum"), plantest.Record("*.9.4", "germany"), plantest.Record("_block.9.4", "germany")).
		With(lab.Files{"n.csv": "number,uri\n+4930123456,sip:ported\n"}).Start()
	s.AwaitLog("e164.arpa. has blocks, and an enum stanza without blocks derives no wildcards")
	expectOutput(t, s, at(s, "import n.csv"), true,
		"warning: the blocks are stored but route nothing, until e164.arpa. has enum with blocks in its server block",
		"Imported: 1 new, 0 changed, 0 as they were")
}

func TestUpdatesThatATableHidesAreWarnedOf(t *testing.T) {
	s := carrier(t, lab.Primary(tree, "enum {\nnumbers n.csv\nfallthrough\n}"), plantest.Record("1.1.4", "hidden")).
		With(lab.Files{"n.csv": "number,uri\n+410..+419,sip:table\n"}).Start()
	s.AwaitLog("is acknowledged and never served; entries that they hide now: 1, such as 1.1.4.e164.arpa.")
	s.Update(lab.Addition(t, tree, plantest.Record("1.2.4."+tree, "served")))
	s.Update(lab.Addition(t, tree, plantest.Record("2.1.4."+tree, "hidden")))
	s.AwaitLog("The update of 2.1.4.e164.arpa. will not be served")
	if strings.Contains(s.Log(), "The update of 1.2.4") {
		t.Error(s.Log())
	}
}

func TestATableReadsADumpAndSurvivesACutOne(t *testing.T) {
	corefile := lab.Block(tree, "enum {\nnumbers dump.csv\nroutes routes.csv\nheader yes\ncolumn number +{msisdn}\n"+
		"column route {operator}\nmax_delete 10\nreload 10ms\n}")
	whole := dump(20, "South Ltd.")
	s := lab.NewServer(t).With(lab.Files{"dump.csv": whole, "routes.csv": carrierRoutes}).Waypost(corefile).Start()

	s.With(lab.Files{"routes.csv": strings.Replace(carrierRoutes, "sip:south", "sip:moved", 1)})
	s.Await("the new gateway", func() bool {
		return strings.Contains(fmt.Sprint(s.Answer("+420602000019."+tree, dns.TypeNAPTR)), "sip:moved")
	})
	s.With(lab.Files{"dump.csv": dump(17, "South Ltd.")}).AwaitLog("it would take 3 of the 20 entries")
	if s.Reload(corefile) {
		t.Error("a reload of the Corefile gets past max_delete")
	}
	s.With(lab.Files{"dump.csv": whole, "routes.csv": strings.TrimSuffix(carrierRoutes, "th\n")}).AwaitLog("routes.csv:3: the file seems cut off")
	expectRoutes(t, s, "+420602000019."+tree, "moved")

	s.With(lab.Files{"dump.csv": dump(17, "North"), "routes.csv": carrierRoutes})
	if !s.Reload(strings.Replace(corefile, "max_delete 10", "max_delete 15", 1)) {
		t.Fatal(s.Log())
	}
	expectRoutes(t, s, "+420602000016."+tree, "north", "+420602000019."+tree, "NXDOMAIN")
}

func TestEqualRoutesTakeTurnsOnBothListeners(t *testing.T) {
	const live = "1.1.5." + tree
	s := lab.NewServer(t)
	stanza, fast := s.Express()
	s.With(lab.Files{
		"n.csv":       "number,uri,preference\n+41,sip:a\n+41,sip:b\n+41,sip:c\n+41,sip:last,20\n",
		tree + "zone": apex + plantest.Record(live, "a") + "\n" + plantest.Record(live, "b") + "\n" + plantest.Record(live, "c") + "\n",
	}).Waypost(lab.Primary(tree, "enum {\nnumbers n.csv\nfallthrough\n}", stanza)).Start()

	for _, client := range []lab.Client{s.Client, fast} {
		for _, name := range []string{"1.4." + tree, live} {
			firsts := make(map[string]bool)
			for range 100 {
				firsts[plantest.Outcome(0, client.Query(name, dns.TypeNAPTR).Answer[:1])] = true
			}
			lab.Equal(t, name+" at "+client.Addr, firsts, map[string]bool{"a": true, "b": true, "c": true})
		}
	}
}

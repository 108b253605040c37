//go:build unix

package test

import (
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/number/blocks/plantest"
)

const intoDatabase = "import --database " + tree + "db "

// importFiles has a block, its routes, and dumps of numbers that are ported out of it.
var importFiles = lab.Files{
	"routes.csv":  carrierRoutes,
	"blocks.csv":  "number,route\n+420602*,North\n",
	"monday.csv":  dump(5000, "South Ltd."),
	"tuesday.csv": dump(4990, "South Ltd."),
}

func TestAnImportIntoADatabaseEqualsOneIntoAServer(t *testing.T) {
	commands := []string{
		"--routes routes.csv blocks.csv",
		dumpColumns + "monday.csv",
		"--sync --prefix +42060200 " + dumpColumns + "tuesday.csv",
	}
	online := carrier(t, lab.Primary(tree, withBlocks)).With(importFiles).Start()
	offline := carrier(t, lab.Primary(tree, withBlocks), plantest.Record("1.4", "first")).With(importFiles).Start()
	online.Update(lab.Addition(t, tree, plantest.Record("1.4."+tree, "first"), "x."+tree+" 5 TXT x"))
	offline.Update(lab.Addition(t, tree, "x."+tree+" 5 TXT x"))
	offline.Stop()

	for _, command := range commands {
		want, err := runWaypost(t, online, "", "import "+command)
		lab.Check(t, err)
		expectOutput(t, offline, intoDatabase+command, true, strings.TrimSpace(want))
	}
	offline.Start()
	lab.Equal(t, "the zone", withoutSerial(offline), withoutSerial(online))
	expectRoutes(t, offline, "+420602004989."+tree, "south", "+420602004990."+tree, "north")

	// The last import was small, so a secondary gets it as a change.
	serial, _ := offline.Serial(tree)
	if count := len(offline.IXFR(tree, serial-1)); count < 10 || count > 30 {
		t.Errorf("the IXFR has %d records", count)
	}
}

func TestAnImportMakesAMissingDatabase(t *testing.T) {
	s := carrier(t, lab.Primary(tree, withBlocks)).With(importFiles)
	const files = "--routes routes.csv blocks.csv"
	out, err := lab.Command{Dir: s.Dir}.Try(append([]string{lab.Binary(t, "waypost")}, strings.Fields(intoDatabase+files)...)...)
	if err == nil || !strings.Contains(out, "to make it, give --zone and --zone-file") {
		t.Errorf("%v: %s", err, out)
	}
	expectOutput(t, s, intoDatabase+"--zone "+tree+" --zone-file "+tree+"zone "+files, true,
		"The blocks work from the next start, if the server block has enum with blocks.",
		"Imported: 3 new, 0 changed, 0 as they were")
	expectOutput(t, s, intoDatabase+dumpColumns+"monday.csv", true, "Imported: 5000 new, 0 changed, 0 as they were")
	s.Start()
	expectRoutes(t, s, "+420602004999."+tree, "south", "+420602005000."+tree, "north", "+420603000000."+tree, "NXDOMAIN")
}

func TestASignedZoneIsSignedAfterAnImportIntoItsDatabase(t *testing.T) {
	s := carrier(t, lab.With(lab.Primary(tree, withBlocks), "sign keys")).
		With(lab.Files{"n.csv": "number,uri\n+420602000001,sip:ported\n"}).Start()
	keys := s.Query(tree, dns.TypeDNSKEY).Answer
	s.Stop()
	expectOutput(t, s, intoDatabase+"n.csv", true,
		"The server signs the zone anew at its next start, before it answers for it.",
		"Imported: 1 new, 0 changed, 0 as they were")

	s.Start()
	lab.Equal(t, "the signatures of the number", len(s.Query("1.0.0.0.0.0.2.0.6.0.2.4."+tree, dns.TypeRRSIG).Answer), 2)
	lab.Equal(t, "the keys", s.Query(tree, dns.TypeDNSKEY).Answer, keys)
}

func TestAnImportIntoADatabaseIsRefusedWhole(t *testing.T) {
	s := carrier(t, lab.Primary(tree, withBlocks)).
		With(lab.Files{"n.csv": "number,uri\n+420602000001,sip:a\n", "bad.csv": "number,uri\n+41,sip:a\nnone,sip:b\n"}).Start()
	s.Update(lab.Addition(t, tree, "x."+tree+" 5 TXT x"))
	expectRefusal := func(args, want string) {
		t.Helper()
		out, err := lab.Command{Dir: s.Dir}.Try(append([]string{lab.Binary(t, "waypost")}, strings.Fields(args)...)...)
		if err == nil || !strings.Contains(out, want) {
			t.Errorf("%s: %v: %s", args, err, out)
		}
	}
	expectRefusal(intoDatabase+"n.csv", "stop the server first")

	s.Stop()
	before := lab.ReadFile(t, s.Dir, tree+"db")
	expectRefusal(intoDatabase+"bad.csv", "bad.csv:3")
	expectRefusal(intoDatabase+"--zone example.org n.csv", "has the zone e164.arpa., not example.org.")
	expectRefusal("import --database "+tree+"zone n.csv", "is text, and no database")
	expectOutput(t, s, intoDatabase+"--dry-run n.csv", true,
		`+ 1.0.0.0.0.0.2.0.6.0.2.4.e164.arpa. 300 NAPTR 100 10 "u" "E2U+sip" "!^.*$!sip:a!" .`,
		"Dry run: 1 new, 0 changed, 0 as they were")
	if lab.ReadFile(t, s.Dir, tree+"db") != before {
		t.Error("the database has changed")
	}
}

//go:build unix

package test

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
)

// expectOutput runs the waypost command in a server's directory, and checks all that it prints.
func expectOutput(t *testing.T, s *lab.Server, args string, succeeds bool, want ...string) {
	t.Helper()
	out, err := lab.Command{Dir: s.Dir}.Try(append([]string{lab.Binary(t, "waypost")}, strings.Fields(args)...)...)
	if (err == nil) != succeeds {
		t.Errorf("%s: %v", args, err)
	}
	out = regexp.MustCompile(`\d{4}-\S+Z|\d+ bytes`).ReplaceAllString(out, "_")
	expect(t, strings.Split(strings.TrimSpace(strings.ReplaceAll(out, " IN ", " ")), "\n"), want...)
}

func TestZoneCommands(t *testing.T) {
	s := primary(t, "*.w NS x\n").Start()
	s.AwaitLog("example.org.zone: *.w.example.org. NS: a wildcard cannot have this type")
	s.Update(lab.Addition(t, origin, "a.example.org. 5 TXT x"))
	m := lab.Addition(t, origin, "a.example.org. 5 TXT y")
	m.RemoveName(lab.RRs(t, "*.w.example.org. TXT x"))
	s.Update(m)
	expectOutput(t, s, "zone check example.org.db", false,
		"waypost: example.org.db: the database is in use by another process; stop the server first, or ask it with --zone")
	s.Stop()
	database := lab.ReadFile(t, s.Dir, "example.org.db")

	expectOutput(t, s, "zone check example.org.db", true, "example.org.: serial 3, 4 records", "database format 4, with 2 changes in _ of history")
	expectOutput(t, s, "zone check --origin example.org example.org.zone", false,
		"example.org.: serial 1, 3 records", "waypost: *.w.example.org. NS: a wildcard cannot have this type")
	expectOutput(t, s, "zone export example.org.db", true, soa(3), "example.org. 300 NS ns.invalid.", `a.example.org. 5 TXT "x"`, `a.example.org. 5 TXT "y"`)
	expectOutput(t, s, "zone history -n 1 example.org.db", true,
		"serial 2 to 3 at _ by lab-key. from 127.0.0.1", "- *.w.example.org. 300 NS x.example.org.", `+ a.example.org. 5 TXT "y"`)
	expectOutput(t, s, "zone export missing.db", false, "waypost: missing.db: no such file or directory")
	if lab.ReadFile(t, s.Dir, "example.org.db") != database {
		t.Error("reading has changed the database")
	}
	lab.Files{"example.org.db": strings.ReplaceAll(database, "lab-key", "bad-key")}.Write(t, s.Dir)
	expectOutput(t, s, "zone check example.org.db", false, "waypost: example.org.db: the database is damaged: change 1 is missing or fails its checksum")
}

func TestVerify(t *testing.T) {
	a := primary(t, "same TXT x\nttl 5 TXT x\nonly TXT x").Start()
	equal := primary(t, "SAME TXT x\nttl 5 TXT x\nonly TXT x").Start()
	b := primary(t, "same TXT x\nttl 6 TXT x\nother TXT x").Start()
	const verify, summary = "verify --zone example.org --key lab.key ", ": serial 1, 5 records"
	expectOutput(t, a, verify+a.Addr+" "+equal.Addr, true, a.Addr+summary, equal.Addr+summary)
	expectOutput(t, a, verify+a.Addr+" "+b.Addr, false, a.Addr+summary, b.Addr+summary,
		`- only.example.org. 300 TXT "x"`, `+ other.example.org. 300 TXT "x"`, `- ttl.example.org. 5 TXT "x"`, `+ ttl.example.org. 6 TXT "x"`,
		"waypost: "+b.Addr+" differs from "+a.Addr+" in 4 records")
	equal.Update(lab.Addition(t, origin, soa(7)))
	b.Stop()
	expectOutput(t, a, verify+b.Addr+" "+a.Addr+" "+equal.Addr, false, a.Addr+summary, equal.Addr+": serial 7, 5 records", "- "+soa(1), "+ "+soa(7),
		"waypost: "+b.Addr+": cannot connect: dial tcp "+b.Addr+": connect: connection refused", equal.Addr+" differs from "+a.Addr+" in 2 records")
}

func TestAServerOfCoreDNSsOwnIsTakenOver(t *testing.T) {
	stock := filepath.Join(t.TempDir(), "stock")
	lab.Command{}.Run(t, "go", "build", "-o", stock, "./stock")
	s := primary(t, "$GENERATE 1-3000 n$ TXT x\n").CoreDNS(stock, lab.Primary(origin)).Start()
	s.Update(lab.Addition(t, origin, "a.example.org. 60 MX 1 mail.example.org.", `a.example.org. 60 NAPTR 1 1 "u" "E2U+sip" "!^\\+1$!sip:a@b!" .`))
	want := s.Contents(origin)
	s.Stop()
	original := lab.ReadFile(t, s.Dir, "example.org.db")
	expectOutput(t, s, "zone check example.org.db", true,
		"example.org.: serial 2, 3004 records", "a database of CoreDNS's own dynupdate, which the server migrates when it starts")

	expect(t, s.Waypost(lab.Primary(origin)).Start().Contents(origin), want...)
	if lab.ReadFile(t, s.Dir, "example.org.db.coredns-backup") != original {
		t.Error("the backup is not the original")
	}
	s.Update(lab.Addition(t, origin, "b.example.org. TXT x"))
	s.Kill()
	s.Waypost(lab.With(lab.Primary(origin), "reload 20ms")).Start().AwaitLog("only edits from now on")
	edit(s, "$GENERATE 1-3001 n$ TXT x\n").AwaitSerial(origin, 4)
	if n := len(s.Contents(origin)); n != len(want)+2 {
		t.Errorf("the zone has %d records", n)
	}
}

func TestTheHistoryOfADatabaseHasTheLinesOfAZoneFile(t *testing.T) {
	s := primary(t, "").Start()
	s.Update(lab.Addition(t, origin, `a.example.org. 5 TYPE11 \# 9 c00002010600000040`))
	s.Stop()
	expectOutput(t, s, "zone history example.org.db", true,
		"serial 1 to 2 at _ by lab-key. from 127.0.0.1", `+ a.example.org. 5 TYPE11 \# 9 c00002010600000040`)
}

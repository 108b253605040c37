//go:build unix

package test

import (
	"encoding/csv"
	"errors"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/number/blocks/plantest"
)

const allSpaces = "enum {\nblocks\nspace ean 13.0.2.4.e164.arpa\nspace plate 22.0.2.4.e164.arpa\nspace isn isn.e164.arpa\n}"

const plan = `number,uri,preference,role
+420 222 745 111,sip:reception
+420 222 745 111,https://example.org/?a=1&b=!,20
+420602*,sip:{number}@mobile
+420602123456,tel:{number};npdi;rn=+4202301
+420603120010..+420603120012,sip:{digits}@pbx
isbn:80-200-0980-9,https://library.example/{number},,library
plate:CZ 4S7*,mailto:office@example.org,,registering office
infra:+442079460123,sip:carrier
isn:56*1212,sip:isn
`

func at(s *lab.Server, command string) string {
	return command + " --server " + s.Addr + " --key lab.key --suffix isn=isn.e164.arpa"
}

func withoutSerial(s *lab.Server) []string {
	return slices.DeleteFunc(s.Contents(tree), func(line string) bool { return strings.Contains(line, " SOA ") })
}

func TestAnExportImportsBackUnchanged(t *testing.T) {
	s := carrier(t, lab.Primary(tree, allSpaces),
		`1.0.0.0.0.1.3.4 NAPTR 1 1 "" "" "" next.example.`,
		`2.0.0.0.0.1.3.4 NAPTR 1 1 "U" "sip+E2U" "=^(.*)$=sip:\\1;@x=i" .`,
		`3.0.0.0.0.1.3.4 NAPTR 1 1 "s" "=cmd|x" "" \=a\.b.`,
	).With(lab.Files{"plan.csv": plan}).Start()
	expectOutput(t, s, at(s, "import plan.csv"), true, "Imported: 10 new, 0 changed, 0 as they were")
	serial, _ := s.Serial(tree)
	export := lab.Command{Dir: s.Dir}.Run(t, append([]string{lab.Binary(t, "waypost")}, strings.Fields(at(s, "export"))...)...)
	rows, err := csv.NewReader(strings.NewReader(export)).ReadAll()
	lab.Check(t, err)
	for _, cell := range slices.Concat(rows...) {
		if strings.IndexAny(cell, "=+-@\t\r") == 0 {
			t.Errorf("a spreadsheet would compute %q", cell)
		}
	}

	s.With(lab.Files{"export.csv": export})
	expectOutput(t, s, at(s, "import export.csv"), true, "Imported: 0 new, 0 changed, 13 as they were")
	s.AwaitSerial(tree, serial)
	other := carrier(t, lab.Primary(tree, allSpaces)).With(lab.Files{"export.csv": export}).Start()
	expectOutput(t, other, at(other, "import export.csv"), true, "Imported: 13 new, 0 changed, 0 as they were")
	expect(t, withoutSerial(other), withoutSerial(s)...)
}

func TestImportSendsNothingBeforeAllIsChecked(t *testing.T) {
	s := lab.NewServer(t).Waypost(lab.Primary("4." + tree)).With(lab.Files{
		"4." + tree + "zone": apex + "1 CNAME x\n2 NS a.\n" + plantest.Record("3", "old"),
		"bad.csv":            "number,uri\n+43,sip:a\n+5,sip:a\n+41,sip:a\n+421,sip:a\n+44,nothing\nean:8594026341405,sip:a\n",
		"good.csv":           "number,uri\n+43,sip:new\n+44*,sip:block\n",
	}).Start()
	expectOutput(t, s, at(s, "import bad.csv"), false,
		"bad.csv:3: +5 is outside the zone 4.e164.arpa.",
		"bad.csv:4: +41 is a CNAME in 4.e164.arpa.",
		"bad.csv:5: +421 is delegated, or below a DNAME, in 4.e164.arpa.",
		`bad.csv:6: "nothing" is not a URI: it must start with a scheme, as in sip:user@example.org`,
		`bad.csv:7: "8594026341405": the check digit is wrong: it is 5, and the other digits call for 4`,
		"waypost: nothing is changed: the table has bad rows: 5")
	const tooShort = "warning: good.csv:2: rows with a number whose length is impossible in its country: 1, " +
		"such as +43; a prefix needs a star, as in +43*"
	expectOutput(t, s, at(s, "import --dry-run good.csv"), true, tooShort,
		"+ "+strings.Replace(plantest.Record("_block.4.4."+tree, "block"), " 60 ", " 300 ", 1),
		"- "+plantest.Record("3.4."+tree, "old"),
		"+ "+strings.Replace(plantest.Record("3.4."+tree, "new"), " 60 ", " 300 ", 1),
		"Dry run: 1 new, 1 changed, 0 as they were")
	s.AwaitSerial("4."+tree, 1)
	expectOutput(t, s, at(s, "import good.csv"), true, tooShort,
		"warning: the blocks are stored but route nothing, until 4.e164.arpa. has enum with blocks in its server block",
		"Imported: 1 new, 1 changed, 0 as they were")
}

func TestAnImportThatWasCutShortIsFinished(t *testing.T) {
	whole := lab.Primary(tree, withBlocks)
	s := carrier(t, lab.With(whole, "max_records 300")).With(lab.Files{"n.csv": "number,uri\n+4*,sip:block\n+41441234000..+41441234999,sip:{digits}\n"}).Start()
	command := append([]string{lab.Binary(t, "waypost")}, strings.Fields(at(s, "import --batch 10 n.csv"))...)
	if out, err := (lab.Command{Dir: s.Dir}).Try(command...); err == nil || !strings.Contains(out, "max_records") {
		t.Fatalf("%v: %s", err, out)
	}
	s.Kill()
	s.Waypost(whole).Start()
	if out := (lab.Command{Dir: s.Dir}).Run(t, command...); strings.Contains(out, " 0 as they were") {
		t.Errorf("the second run starts from nothing: %s", out)
	}
	expectOutput(t, s, at(s, "import n.csv"), true, "Imported: 0 new, 0 changed, 1001 as they were")
	expectRoutes(t, s, "+41441234999."+tree, "41441234999", "+41441235000."+tree, "block")
}

func TestLookup(t *testing.T) {
	s := carrier(t, lab.Primary(tree, allSpaces), `1.5 NAPTR 1 1 "u" "E2U+x" "!.*!file:///bin/sh!" .`, `1.5 NAPTR 2 1 "s" "SIP+D2U" "" _sip._udp.a.`).
		With(lab.Files{"plan.csv": plan, "xdg-open": "#!/bin/sh\necho \"opened $1\"\n"}).Start()
	lab.Check(t, os.Chmod(s.Dir+"/xdg-open", 0o755))
	lab.Check(t, os.Symlink("xdg-open", s.Dir+"/open"))
	expectOutput(t, s, at(s, "import plan.csv"), true, "Imported: 10 new, 0 changed, 0 as they were")
	for _, c := range []struct {
		args, input, want string
		status            int
	}{
		{args: "+420 222 745 111", want: "sip:reception                 E2U+sip        100 10\nhttps://example.org/?a=1&b=!  E2U+web:https  100 20\n"},
		{
			args: "--json +420602123457",
			want: `{"name":"7.5.4.3.2.1.2.0.6.0.2.4.e164.arpa.","services":[{"uri":"sip:+420602123457@mobile","service":"E2U+sip","order":100,"preference":10}]}`,
		},
		{args: "--service pstn --region CZ 602123456", want: "tel:+420602123456;npdi;rn=+4202301  E2U+pstn:tel"},
		{args: "isbn:978-80-200-0980-7", want: "https://library.example/9788020009807  E2U+web:https  100 60  library"},
		{args: "--json plate:CZ 4S7 5411", want: `"preference":30,"role":"registering office"`},
		{args: "--suffix isn.e164.arpa 56*1212", want: "sip:isn"},
		{args: "+51", want: "(the SRV records of _sip._udp.a.)"},
		{args: "--explain --service sip +420222745111", want: "skipped: its service is not the one asked for"},
		{args: "--open +420222745111", want: "opened sip:reception\n"},
		{args: "--open=2 +420222745111", want: "opened https://example.org/?a=1&b=!\n"},
		{args: "--open +51", want: "no such service with one of the schemes", status: 1},
		{args: "+420222745112", want: "+420222745112: no such number", status: 2},
		{args: "--json +420222745112", want: `"services":[]`, status: 2},
		{args: "isbn:80-200-0980-8", want: "check digit is wrong", status: 1},
		{args: "--suffix other.test +12", want: "REFUSED", status: 1},
		{input: "\ufeff+12\r\n\r\n+420602000000\r\n", want: "+420602000000  sip:+420602000000@mobile", status: 2},
		{args: "--json", input: "flowers\n+12\n", want: `{"input":"+12","name":"2.1.e164.arpa.","services":[]}`, status: 1},
	} {
		out, err := lab.Command{Input: c.input, Env: []string{"PATH=" + s.Dir}}.Try(append([]string{lab.Binary(t, "waypost"), "lookup", "--server", s.Addr}, strings.Fields(c.args)...)...)
		status := 0
		if exit, ok := errors.AsType[*exec.ExitError](err); ok {
			status = exit.ExitCode()
		}
		if status != c.status || !strings.Contains(out, c.want) {
			t.Errorf("%s: %v\n%s", c.args, err, out)
		}
	}
}

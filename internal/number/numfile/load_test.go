package numfile

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/number/numplan"
)

func loadText(t *testing.T, text string) (*Table, error) {
	t.Helper()
	dir := t.TempDir()
	lab.Files{"n.csv": text}.Write(t, dir)
	return Load(Source{Files: []string{filepath.Join(dir, "n.csv")}})
}

// records shows an answer with its strings as they are on the wire.
func records(t *testing.T, table *Table, text string) string {
	t.Helper()
	id, err := e164.ParseIdentifier(text, "")
	lab.Check(t, err)
	answer, _ := table.Lookup(id)
	var lines []string
	for r := range answer.Records() {
		rr := r.RR(".").(*dns.NAPTR)
		lines = append(lines, fmt.Sprint(r.TTL, rr.Order, rr.Preference, " "+rr.Flags+" "+rr.Service+" "+strings.ReplaceAll(rr.Regexp, `\\`, `\`)))
	}
	return strings.Join(lines, "; ")
}

func TestRowsBecomeRecords(t *testing.T) {
	for rows, want := range map[string]string{
		"+12,sip:{number}@x;u={digits}":     "300 100 10 u E2U+sip !^.*$!sip:+12@x;u=12!",
		"+1*,sip:a@x":                       "300 100 10 u E2U+sip !^.*$!sip:a@x!",
		"+1*,sip:{number}@x":                `300 100 10 u E2U+sip !^(.*)$!sip:\1@x!`,
		"+10..+19,sip:{digits}0@x;{number}": `300 100 10 u E2U+sip !^\+?(.*)$!sip:\10@x;+\1!`,
		`+12,https://x/a!b\cč`:              `300 100 10 u E2U+web:https !^.*$!https://x/a\!b%5Cc%C4%8D!`,
		"+12,tel:+12;npdi":                  "300 100 10 u E2U+pstn:tel !^.*$!tel:+12;npdi!",
		"+12,tel:+1,e2u+voice:tel+sms:tel":  "300 100 10 u E2U+sms:tel !^.*$!tel:+1!; 300 100 10 u E2U+voice:tel !^.*$!tel:+1!",
		"+12,x:y,X-mine,0,65535,0":          "0 0 65535 u E2U+X-mine !^.*$!x:y!",
		"+12,sip:a\n+1 2,sip:a":             "300 100 10 u E2U+sip !^.*$!sip:a!",

		"+12,mailto:b@x,,,20,60\n+13,sip:c\n12,sip:a": "60 100 10 u E2U+sip !^.*$!sip:a!; 60 100 20 u E2U+email:mailto !^.*$!mailto:b@x!",
	} {
		table, err := loadText(t, "number,uri,service,order,preference,ttl\n"+rows)
		lab.Check(t, err)
		if got := records(t, table, "12"); got != want {
			t.Errorf("%s\n got %s\nwant %s", rows, got, want)
		}
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	for _, text := range []string{
		"\ufeffNumber,URI,Order\r\n+420 12,sip:a,5\r\n",
		"\xff\xfe" + strings.Join(strings.Split("number\turi\torder\r\n+42012\tsip:a\t5\r\n", ""), "\x00") + "\x00",
		"sep=;\nOur numbers, \"2026\n;;\norder;URI;number;;\n5;sip:a;42012;;\n;;;;\n",
		"\"number\", \"uri\",order \n\n# a note\n '+42012 , \"sip:a\",5.0\n",
		"number,uri,order,Owner\n\"=\"\"+42012\"\"\",sip:a,5,\"Nov\xe1k,\nJan\"\n",
		"number,uri,order\n+1,sip:b\n\ufeffnumber,uri,order\n+420\u00a012,sip:a\u200b,5",
	} {
		table, err := loadText(t, text)
		if err != nil {
			t.Errorf("%q: %v", text, err)
		} else if got := records(t, table, "42012"); got != "300 5 10 u E2U+sip !^.*$!sip:a!" {
			t.Errorf("%q: %s", text, got)
		}
	}
}

func TestFaultsAreNamedByFileAndLine(t *testing.T) {
	crowd := ""
	for i := range numplan.MaxServices + 1 {
		crowd += fmt.Sprintf("+1,sip:%03d\n", i)
	}
	for rows, want := range map[string]string{
		"4.20222E+11,sip:a":                  "n.csv:3: a spreadsheet turned the number into scientific notation (4.20222E+11)",
		`"4,20222E+11",sip:a`:                "n.csv:3: a spreadsheet turned",
		"42022274511.0,sip:a":                "n.csv:3: a spreadsheet turned the number into a decimal",
		"\n+1,sip:a\n+1x,sip:a":              `n.csv:5: "+1x" is not a phone number`,
		"0602,sip:a":                         "no country code starts with 0",
		"+1*2,sip:a":                         "contains '*'",
		"+19..+10,sip:a":                     "ends before it starts",
		"+10..+199,sip:a":                    "differ in length",
		"+10..+15,sip:a\n+13..+19,sip:b":     "n.csv:4: the range overlaps the one at ",
		",sip:a":                             "the number is missing",
		"+1":                                 "the uri is missing",
		"+1,a@example.org":                   "is not a URI",
		"+1,gopher://x":                      `no service follows from the scheme "gopher"`,
		"+1,sip:a b":                         "white space",
		"+1,sip:${x}":                        "placeholder",
		"+1,sip:\xe8":                        "not UTF-8",
		"+1,sip:" + strings.Repeat("x", 245): "of 256 bytes",
		"+1,sip:a,E2U+a b":                   "is not a service",
		"+1,sip:a,,65536":                    `the order "65536" is not a whole number from 0 to 65535`,
		"+1,sip:a,,1.000":                    "is not a whole number",
		"+1,sip:a,,1,x":                      "more fields than the header",
		"+1,\"sip:a\n+2,sip:b":               "n.csv:3: extraneous or missing \"",
		crowd:                                "n.csv:103: the entry has more than 100 services",
	} {
		if _, err := loadText(t, "title\nnumber,uri,service,order\n"+rows); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: %v", rows, err)
		}
	}
	for text, want := range map[string]string{"": "n.csv:1: there is no header", "+1,sip:a": "no header", "number,uri,URI": `two columns named "uri"`} {
		if _, err := loadText(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestSeveralFilesWithARegion(t *testing.T) {
	t.Chdir(t.TempDir())
	lab.Files{"a": "number,uri,priority\n222 745 111,sip:a\n+4*,sip:c", "b": "uri;number\nsip:b;+420222745111\nsip:d;+1", "c": "number,uri\n602*,sip:a"}.Write(t, ".")
	table, err := Load(Source{Files: []string{"a", "b"}, Region: "CZ", Served: []Served{{Prefix: "420"}}})
	lab.Check(t, err)
	if got := records(t, table, "420222745111"); !strings.Contains(got, "sip:a") || !strings.Contains(got, "sip:b") {
		t.Error(got)
	}
	if w := table.Warnings; len(w) != 3 || !strings.Contains(w[0], "priority") || !strings.HasPrefix(w[1], "b:3: +1 is the first entry outside") {
		t.Errorf("the warnings are %q", w)
	}
	if _, err := Load(Source{Files: []string{"c"}, Region: "CZ"}); err == nil || !strings.Contains(err.Error(), "must start with +") {
		t.Errorf("a national block: %v", err)
	}
}

func TestWatcherLoadsEachSettledEditOnce(t *testing.T) {
	t.Chdir(t.TempDir())
	write := func(rows string) { lab.Check(t, os.WriteFile("n", []byte("number,uri\n"+rows), 0o600)) }
	write("")
	w, _, err := Watch(Source{Files: []string{"n"}}, nil, nil)
	lab.Check(t, err)
	expect := func(want ...string) {
		t.Helper()
		for _, step := range want {
			if table, err := w.Poll(); (table != nil) != (step == "table") || (err != nil) != (step == "error") {
				t.Fatalf("got %v, %v; want %s", table, err, step)
			}
		}
	}
	expect("nothing")
	write("+1,sip:a\n")
	expect("nothing")
	write("+1,sip:a\n+2,sip:b\n")
	expect("nothing", "table", "nothing")
	write("bad")
	expect("nothing", "error", "nothing")
	lab.Check(t, os.Remove("n"))
	expect("nothing", "error", "nothing")
	write("+3,sip:c\n")
	expect("nothing", "table")
}

func TestRolesAndPrivateServices(t *testing.T) {
	table, err := loadText(t, "number,uri,service,role\nisbn:0-8044-2957-X,x:y,P-route,translator")
	lab.Check(t, err)
	if got := records(t, table, "ean:9780804429573"); !strings.Contains(got, "100 70 ") {
		t.Error(got)
	}
	if w := table.Warnings; len(w) != 1 || !strings.Contains(w[0], "E2U+P-route is for private networks only") {
		t.Errorf("the warnings are %q", w)
	}
	for row, want := range map[string]string{"plate:CZ1,sip:a,,author": "is not one of: owner", "plate:CZ1,sip:a,10,driver": "starts with 2"} {
		if _, err := loadText(t, "number,uri,preference,role\n"+row); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", row, err)
		}
	}
}

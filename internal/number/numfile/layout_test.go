package numfile

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/lab"
)

const routes = `route,uri
North,sip:{number}@north
"Acme ""North"" Ltd",sip:{digits}@acme
"Acme, Inc.",sip:inc
"""North"" Ltd",sip:ltd
`

// read loads a text with the routes above. Each option is "yes" or "no" for the header, or NAME=TEMPLATE.
func read(t *testing.T, text string, options ...string) (*Table, error) {
	t.Helper()
	source := Source{
		Files:       []string{"n.csv"},
		RouteFiles:  []string{"routes.csv"},
		Readers:     map[string]io.Reader{"n.csv": strings.NewReader(text), "routes.csv": strings.NewReader(routes)},
		MaxUnpacked: 1 << 20,
		Syntax:      CommandFlags,
	}
	for _, option := range options {
		set := source.Layout.SetHeader
		if strings.Contains(option, "=") {
			set = source.Layout.SetAssignment
		}
		if err := set(option); err != nil {
			return nil, err
		}
	}
	return Load(source)
}

// uris returns what a client makes of a table's answer, if it gives the rules a number as it is written here.
func uris(t *testing.T, table *Table, number string) string {
	t.Helper()
	id, err := e164.ParseIdentifier(number, "")
	lab.Check(t, err)
	answer, _ := table.Lookup(id)
	var all []string
	for r := range answer.Records() {
		rule, err := ddds.ParseSubstitution(r.NAPTR().Regexp)
		lab.Check(t, err)
		uri, _ := rule.Apply(number)
		all = append(all, uri)
	}
	return strings.Join(all, " ")
}

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return packed.String()
}

func TestFilesAsCarriersGetThem(t *testing.T) {
	const (
		number = "+420602123456"
		north  = "sip:" + number + "@north"
		acme   = "sip:420602123456@acme"
		ported = "tel:" + number + ";npdi;rn=+4202301"
	)
	dump := []string{"number=+{number}", "uri=tel:{number};npdi;rn=+{rn}"}
	deck := []string{"number=+{1}*", "route={2}"}
	ranges := []string{"number=+420{1}{2}..+420{1}{3}", "uri=sip:{number}@{5}"}
	for _, c := range []struct {
		text    string
		options []string
		want    string
	}{
		{"number;rn\n420602123456;4202301\n", dump, ported},
		{"Dump of 2026-01-02;;\n\n RN ;Number\r\n+4202301;'+420602123456\r\nrn;number\r\n", dump, ported},
		{"# daily\n#number|rn\n420602123456|4202301", dump, ported},
		{gzipped("number;rn\n420602123456;4202301\n"), dump, ported},
		{"number;rn\n420602123456;4\u00a0202 301\n", dump, ported},
		{"420602|\"Acme,\nInc.\"\n", append(deck, "no"), "sip:inc"},
		{"Source;Regulator\nDate;2026-01-02\nprefix;carrier\n420602;North\n", deck, north},
		{number + ",tel:{number};npdi;rn=+4202301\n", []string{"no"}, ported},
		{"602;000000;099999;free;\n602;100000;199999;in use;north\n", []string{ranges[0], "uri=sip:{number}@{5?}"}, north},
		{"number,flags,service,regexp\n+420*,u,E2U+pstn:tel,/(.*)/tel:\\1;npdi;rn=+4202301/i\n", nil, ported},
		{"420602|North\n420603|Acme, Inc.\n", append(deck, "no"), north},
		{"Rates\n420602|Acme, Inc.\n", append(deck, "no"), "sip:inc"},
		{"420602|north\n", deck, north},
		{"prefix|carrier\n420602|North\n", deck, north},
		{"Rates 2026;\nE164;Carrier\n420602;North\n", append(deck, "yes"), north},
		{"area;first;last;status;holder\n602;100000;199999;in use;north\n", ranges, north},
		{"602,100000,199999,in use,north\n", ranges, north},
		{number + ",sip:a\n", []string{"no"}, "sip:a"},
		{"420602123456\n", []string{"no", "uri=sip:b"}, "sip:b"},
		{"msisdn,ttl,operator\n420602123456,60,North\n", []string{"number=+{msisdn}", "route={Operator}"}, north},

		{"number,route\n=\"" + number + "\",North\n", nil, north},
		{"number,route\n" + number + ",Acme \"North\" Ltd\n", nil, acme},
		{"number,route,note\n" + number + ",\"Acme \"North\" Ltd\",\"a\"\n", nil, acme},
		{"number,route,note\n" + number + ",\"North\" Ltd,\"a\"\n", nil, "sip:ltd"},
		{"number,note,route\n+420602123457,\"Acme \"North\"\",North\n" + number + ",5\" disk,North\n", nil, north},
		{"number;route\n+420\xa0602\xa0123\xa0456\xa0;Acme\xa0\"North\"  Ltd\n", nil, acme},
		{"number;uri;note\n" + number + ";\"tel:{number};npdi;rn=+4202301\";id=5\n", nil, ported},
		{"number,uri,route\n" + number + ",sip:a,a note\n", nil, "sip:a"},
		{"number,uri\n+*,sip:{digits}\n", nil, "sip:420602123456"},
		{"number,uri\n+420 602 - 123 - 456,sip:a\n+49 30 123456-78,sip:b\n+49 30 - 1234567,sip:c\n", nil, "sip:a"},

		{"420602123456|a@b;c!\\1 {number}%\n", []string{"number=+{1}", "uri=sip:{2}@x"}, "sip:a%40b%3Bc%21%5C1%20%7Bnumber%7D%25@x"},
		{"420602123456|gw.example:5060\n", []string{"number=+{1}", "uri=sip:{digits}@{2}"}, "sip:420602123456@gw.example:5060"},
		{
			"420602|+420|a!\\2\n",
			[]string{"number=+{1}*", "flags=u", "service=E2U+sip", `regexp=!^{2}(.{{9}})$!sip:\1@{3}!`},
			"sip:602123456@a%21%5C2",
		},
		{"number,flags,service,regexp\n+420*,u,E2U+sip,!^\\+420(.*)$!sip:\\1@x!\n", nil, "sip:602123456@x"},
		{"number,flags,service,regexp\n+420*,u,E2U+sip,!^\\\\+420(.*)$!sip:\\\\100\\059a!\n", nil, "sip:60212345600;a"},

		{"action,number,uri\n,+420*,sip:a\n,+420602123456,sip:b\ndelete,+420602123456\n", nil, "sip:a"},
		{"action,number,uri\nadd,+420602123456,sip:a\nD,+420602123456\nadd,+420602123456,sip:b\n", nil, "sip:b"},
		{"number;rn;op\n420602123456;4202301;A\n420602123457;;D\n", append(dump, "action={op}"), ported},
	} {
		table, err := read(t, c.text, c.options...)
		if err != nil {
			t.Errorf("%q: %v", c.text, err)
			continue
		}
		if got := uris(t, table, number); got != c.want {
			t.Errorf("%q gives %q, not %q", c.text, got, c.want)
		}
	}
}

func TestWhatWouldMisrouteIsAnErrorWithItsLine(t *testing.T) {
	dump := []string{"number=+{1}", "uri=tel:{number};npdi;rn={2}"}
	whole := gzipped("number,uri\n" + strings.Repeat("+420602123456,sip:a\n", 9000))
	for _, c := range []struct {
		text    string
		options []string
		want    string
	}{
		{"number,uri\n+420*,sip:\\1@x\n", nil, `n.csv:2: the URI has the back-reference \1`},
		{"number,flags,regexp\n+420*,u,!(.*)!sip:\\100!\n", nil, `n.csv:2: \100 in the regexp may be one byte or a back-reference`},
		{"number,uri\n+420 222 745 100 - 199,sip:a\n", nil, "for a range, write +420222745100..+420222745199"},
		{"number,uri\n+420222745100–199,sip:a\n", nil, "for a range, write +420222745100..+420222745199"},
		{"number,uri\n+1 202 555 0100/99,sip:a\n", nil, "for a range, write +12025550100..+12025550199"},
		{"number,uri\n+49 30 1234500 - 599,sip:a\n", nil, "for a range, write +49301234500..+49301234599"},
		{"number;uri;note;more\n+42;tel:{number};npdi;rn=+4202301\n", nil, `n.csv:2: the uri ends at a ';', and its parameter "npdi"`},
		{"number;uri;note\n+42;sip:a@b;user=phone\n", nil, `its parameter "user=phone"`},
		{"number,uri\n+42,tel:{number};npdi;rn=\n", nil, "n.csv:2: the routing number after rn= is empty"},
		{"number,uri\n+42,sip:{number};rn=+@x\n", nil, "the routing number after rn= is empty"},
		{"number,uri\n+42,tel:+42;rn=1;rn=2\n", nil, "two routing numbers, 1 and 2"},
		{"42;1\n43;\n", dump, "n.csv:2: the cell {2} is empty"},
		{"42;NULL\n", dump, `n.csv:1: the routing number "null" is not made of digits`},
		{"number,uri\n#N/A,sip:a\n", nil, `n.csv:2: "#N/A" is not a phone number`},
		{"number;rn\nn/a;4202301\n42;1\n", dump, `n.csv:2: "+n/a" is not a phone number`},
		{";1\n42;1\n", append(dump, "no"), "n.csv:1: the number is missing"},
		{"420,602,123,456;4,202,301\n", dump, "n.csv:1: "},
		{"42;4.2E+06\n", dump, "n.csv:1: a spreadsheet turned the number into scientific notation"},
		{"420602123456.0;1\n", dump, "n.csv:1: a spreadsheet turned the number into a decimal"},
		{"42;2\n43;1\n42;1\n", dump, `n.csv:3: the entry has the routing number "1" here, and the routing number "2" at n.csv:1`},
		{"42;1\n43;1;2\n", dump, "n.csv:2: the row has more fields than the first row"},
		{"number;rn\n42;1\n", append(dump, "no"), `n.csv:1: "+number" is not a phone number`},
		{"42|North\n|North\n", []string{"number=+{1}*", "route={2}"}, "n.csv:2: the number is missing"},
		{"number,route\n+42,North\n+42,\"Acme, Inc.\"\n", nil, `n.csv:3: the entry has the route "Acme, Inc." here, and the route "North" at`},
		{"number,route,uri\n+42,North\n+42,,sip:a\n", nil, "n.csv:3: the entry has a service of its own here"},
		{"number,route\n+42,North\n+43,South\n", nil, `n.csv:3: the route "South" is not defined`},
		{"number,uri,action\n+42,sip:a,port\n", nil, `n.csv:2: the action "port" is none of`},
		{"number,route,note\n+42,\"North,a\n+43,North,\"b\"\n", nil, `n.csv:2: extraneous or missing "`},
		{"PK\x03\x04\x14\x00", nil, "n.csv:1: this is a workbook or a ZIP archive; save the sheet as CSV"},
		{"\xd0\xcf\x11\xe0\xa1\xb1", nil, "save the sheet as CSV"},
		{whole[:len(whole)-30], nil, "n.csv: the gzipped file is cut off or damaged"},
		{gzipped("number,uri" + strings.Repeat("\n", 2<<20)), nil, "n.csv holds more than 1 MiB"},
		{"a;b\n42;1\n", []string{"number=+{msisdn}", "route={b}"}, `no header row with the columns ["msisdn" "b"]; the columns are ["a" "b"]`},
		{"42;1\n", []string{"number=+{1}", "route={3}"}, "n.csv:1: the uri is missing"},
		{"", []string{"no", "number=+{msisdn}"}, "without a header there is no heading {msisdn}"},
		{"", []string{"number=+{0}"}, "cells count from 1"},
		{"", []string{"number=+{1"}, "a brace around no name"},
		{"", []string{"phone={1}"}, `"phone" is not one of the columns`},
	} {
		if _, err := read(t, c.text, c.options...); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.70q: %v", c.text, err)
		}
	}
}

func TestTheSuggestedOptionsReadTheFile(t *testing.T) {
	option := regexp.MustCompile(`--header (\w+)|--column '([^']*)'`)
	for text, want := range map[string]string{
		"msisdn;operator\n420602123456;North\n":                   "sip:+420602123456@north",
		"Dump\nnumber;rn\n420602123456;+4202301\n":                "tel:+420602123456;npdi;rn=+4202301",
		"420602123456;+4202301\n":                                 "tel:+420602123456;npdi;rn=+4202301",
		"prefix|rate|carrier\n420602|0.01|North\n":                "sip:+420602123456@north",
		"420602|North\n":                                          "sip:+420602123456@north",
		"Phone no.,SIP address\n+420602123456,sip:a\n":            "sip:a",
		"area;first;last;holder\n420602;100000;199999;North\n":    "sip:+420602123456@north",
		"from,to,operator\n420602100000,420602199999,\"North\"\n": "sip:+420602123456@north",
	} {
		_, misfit := read(t, text)
		var options []string
		for _, match := range option.FindAllStringSubmatch(fmt.Sprint(misfit), -1) {
			options = append(options, match[1]+match[2])
		}
		if table, err := read(t, text, options...); options == nil || err != nil || uris(t, table, "+420602123456") != want {
			t.Errorf("%q: %v; and then: %v", text, misfit, err)
		}
	}

	_, err := loadText(t, "msisdn;operator\n420602123456;North\n")
	const want = `n.csv:1: there is no header row with the columns "number" and "uri"; the columns are ["msisdn" "operator"]; ` +
		"to read such a file, try `column number +{msisdn}` and `column route {operator}` and `routes routes.csv`"
	if !strings.HasSuffix(fmt.Sprint(err), want) {
		t.Error(err)
	}
}

func TestImpossibleLengthsGetOneWarning(t *testing.T) {
	table, err := read(t, "number,uri\n+420602123456,sip:a\n+420602,sip:a\n+420603*,sip:a\n+4420,sip:a\n+100..+199,sip:a\n+33,sip:a\n")
	lab.Check(t, err)
	lab.Equal(t, "warnings", table.Warnings, []string{"n.csv:3: rows with a number whose length is impossible in its " +
		"country: 4, such as +420602, +4420, +100; a prefix needs a star, as in +420602*"})
}

func TestDigitsMatchANumberWithoutItsPlusSign(t *testing.T) {
	table, err := read(t, "number,uri\n+420*,sip:{digits}@x;n={number}\n")
	lab.Check(t, err)
	for _, number := range []string{"+420602123456", "420602123456"} {
		lab.Equal(t, number, uris(t, table, number), "sip:420602123456@x;n=+420602123456")
	}
}

func TestAFileOfChangesReplacesTheRowsOfEarlierFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	lab.Files{
		"base":    "number,uri\n+41,sip:old\n+42,sip:old\n+43,sip:old\n",
		"changes": "number,uri,action\n+41,sip:a,update\n+41,sip:b,update\n+42,,delete\n+43,sip:more\n",
	}.Write(t, ".")
	table, err := Load(Source{Files: []string{"base", "changes"}})
	lab.Check(t, err)
	for number, want := range map[string]string{"+41": "sip:a sip:b", "+42": "", "+43": "sip:old sip:more"} {
		lab.Equal(t, number, uris(t, table, number), want)
	}
}

func TestEditsAreGuarded(t *testing.T) {
	t.Chdir(t.TempDir())
	const whole = "number,uri\n+41,tel:+41;rn=+4202301\n+42,tel:+42;rn=+4202301\n+43*,sip:a\n+440..+449,sip:b\n"
	lab.Files{"n": whole}.Write(t, ".")
	w, _, err := Watch(Source{Files: []string{"n"}}, new(25.0), nil)
	lab.Check(t, err)
	upTo := func(text string) string {
		before, _, _ := strings.Cut(whole, text)
		return before
	}
	settle := func() (*Table, error) {
		_, _ = w.Poll()
		return w.Poll()
	}

	for _, c := range []struct{ text, want string }{
		{upTo("301\n+43"), "n:3: the file seems cut off"},
		{upTo("+43*") + "# a no", "n:4: the file seems cut off"},
		{upTo("+43*"), "over max_delete 25%: it would take 2 of the 4 entries"},
		{whole + "+45,sip:added", "<nil>"},
		{whole + "+45,sip:add", "n:6: the file seems cut off"},
		{whole + "+45,sip:other", "<nil>"},
		{whole, "<nil>"},
		{upTo("+440"), "<nil>"},
	} {
		lab.Files{"n": c.text}.Write(t, ".")
		if table, err := settle(); !strings.Contains(fmt.Sprint(err), c.want) || (table == nil) == (err == nil) {
			t.Errorf("%q: %v", c.text, err)
		}
	}

	file, err := os.Create("n")
	lab.Check(t, err)
	_, err = file.WriteString(whole)
	lab.Check(t, err)
	if _, err := settle(); errors.Is(err, ErrBeingWritten) != (runtime.GOOS == "linux") {
		t.Errorf("while the file is open: %v", err)
	}
	lab.Check(t, file.Close())
	_, err = w.Poll()
	lab.Check(t, err)
	lab.Equal(t, "entries", w.current.Counts.Entries(), 4)
}

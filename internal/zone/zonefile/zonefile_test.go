package zonefile

import (
	"fmt"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

const head = "$TTL 5m\n" + zt.Apex // three lines

// load returns the records after those of the apex.
func load(t *testing.T, files lab.Files, limits zone.Limits) (string, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	files.Write(t, ".")
	f, err := Source{Path: "main", Origin: zt.Origin, Limits: limits}.Load(t.Context())
	if err != nil {
		return "", err
	}
	return zt.Text(zt.All(f.Zone)[2:]...), nil
}

func TestLoad(t *testing.T) {
	for _, c := range []struct{ name, main, included, want string }{
		{name: "any order", main: head + "b A 192.0.2.2\na A 192.0.2.9\nb A 192.0.2.1", want: "a 300 A 192.0.2.9; b 300 A 192.0.2.1; b 300 A 192.0.2.2"},
		{name: "repeats", main: head + "a CNAME b\nA CNAME B", want: "a 300 CNAME b"},
		{name: "first TTL", main: head + "a 1h TXT y\na 5 TXT x", want: `a 3600 TXT "x"; a 3600 TXT "y"`},
		{name: "no TTL", main: zt.Apex + "a TXT x", want: `a 60 TXT "x"`},
		{name: "huge TTL", main: head + "a 2147483648 TXT x", want: `a 0 TXT "x"`},
		{name: "Windows", main: "\ufeff" + strings.ReplaceAll(head+"a TXT ( x\n y )", "\n", "\r\n"), want: `a 300 TXT "x" "y"`},
		{name: "include", main: head + "$INCLUDE other sub\nb TXT y", included: "\ufeffa TXT x\r\n", want: `b 300 TXT "y"; a.sub 300 TXT "x"`},
		{name: "quoted include", main: head + "$include \"other\" mx ; c\n", included: "a TXT x", want: `a.mx 300 TXT "x"`},
		{name: "generated text", main: head + `$GENERATE 1-1 h$ TXT "a; $"`, want: `h1 300 TXT "a; 1"`},
		{name: "generated words", main: head + "$GENERATE 1-1 h$ MX ( 5 ; c\n m$ )", want: `h1 300 MX 5 m1`},
		{
			name: "generate", main: head + "$GENERATE 1-2 h$ A 192.0.2.$\n$GENERATE 3-3 h$ IN 7 A 192.0.2.$",
			want: "h1 300 A 192.0.2.1; h2 300 A 192.0.2.2; h3 7 A 192.0.2.3",
		},
	} {
		if got, err := load(t, lab.Files{"main": c.main, "other": c.included}, zone.Limits{}); got != c.want || err != nil {
			t.Errorf("%s: got %s, %v", c.name, got, err)
		}
	}
}

func TestFaultsAreNamedByFileAndLine(t *testing.T) {
	for _, c := range []struct{ main, included, want string }{
		{main: head + "a A 192.0.2.999", want: `main:4: bad A A: "192.0.2.999"`},
		{main: head + "a A", want: "main:4: "},
		{main: head + "a CNAME b\nb TXT x\na TXT x", want: "main:6: a.test. TXT: a CNAME cannot share"},
		{main: head + "a CNAME b\na CNAME c", want: "main:5: a.test. CNAME: a name can have only one"},
		{main: head + "@ SOA a b 2 2 2 2 2", want: "main:4: test. SOA: a name can have only one"},
		{main: head + "a SOA a b 2 2 2 2 2", want: "main:4: a.test. SOA: an SOA record belongs at"},
		{main: head + "a.invalid. TXT x", want: "main:4: a.invalid. TXT: the name is outside the zone test."},
		{main: head + "a CH TXT x", want: "main:4: a.test. TXT: class CH"},
		{main: head + "a DS 1 13 2 abcd", want: "main:4: a.test. DS: the digest has the wrong length"},
		{main: head + "a TXT x\nb TXT x\nc TXT x\nd TXT x", want: "main:7: the zone is too large: max_records is 5"},
		{main: head + "$INCLUDE other", included: "\nb A x", want: "other:2: bad A"},
		{main: head + "$INCLUDE other\nb A x", included: "a TXT x", want: "main:5: bad A"},
		{main: head + "$INCLUDE missing", want: "main:4: $INCLUDE: open missing: no such file"},
		{main: head + "$INCLUDE other", included: "$INCLUDE other", want: "other:1: too deeply nested"},
		{main: head + "$GENERATE 250-256 h$ A 192.0.2.$", want: "main:4: the zone is too large"},
		{main: head + "\n$GENERATE 255-256 h$ A 192.0.2.$", want: `main:5: bad A A: "192.0.2.256"`},
		{main: head + "$GENERATE 2-1 h$ A 192.0.2.$", want: "main:4: $GENERATE: the range 2-1"},
		{main: head + "$GENERATE 0-4000000000 h A 192.0.2.1", want: "from 1 to 10000000 values"},
		{main: head + "$GENERATE 1-2 h${0,2,q} A 192.0.2.$", want: `main:4: $GENERATE: "${0,2,q}" is not of the form`},
		{main: head + "$GENERATE 1-2 h$ TXT \"x", want: "main:4: a quote or an escape is not finished"},
		{main: head + "$GENERATE 1-2 h$ TXT ( x", want: "main:4: the parentheses are unbalanced"},
		{main: head + "a TXT ( x", want: "main:4: "},
		{main: head + "a TXT \"x", want: "main:4: "},
		{main: head + "host", want: "main:4: "},
		{main: head + "host 300 IN", want: "main:4: "},
		{main: head + "host 300 ", want: "main:4: "},
		{main: head + "host MX 5", want: "main:4: "},
		{main: head + "host TXT", want: "main:4: "},
		{main: "@ 5 SOA a. b. ( 1 2 3", want: "main:1: "},
		{main: "a TXT x", want: "main:1: a.test. TXT: the record has no TTL"},
		{main: "a 5 TXT x", want: "main: the zone has no SOA"},
		{main: "", want: "main: the zone has no SOA"},
	} {
		if _, err := load(t, lab.Files{"main": c.main, "other": c.included}, zone.Limits{Records: 5}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func TestAFileThatWasCutOffIsNoticed(t *testing.T) {
	t.Chdir(t.TempDir())
	source := Source{Path: "main", Origin: zt.Origin}
	read := func(included string) File {
		lab.Files{"main": head + "$INCLUDE other\n", "other": included}.Write(t, ".")
		f, err := source.Load(t.Context())
		lab.Check(t, err)
		return f
	}
	const whole = "a A 192.0.2.15\nb A 192.0.2.2\n"
	before := read(whole).Parts
	if !source.Unchanged(before) {
		t.Error("the files count as changed")
	}
	for text, want := range map[string]string{
		"a A 192.0.2.1":                  "other:1: the file seems cut off",
		"":                               "other:1: the file seems cut off",
		"a A 192.0.2.15\n":               "<nil>",
		"b A 192.0.2.3":                  "<nil>",
		strings.TrimSpace(whole) + " ;x": "<nil>",
	} {
		if err := read(text).CheckNotCutOff(before); !strings.Contains(fmt.Sprint(err), want) || source.Unchanged(before) {
			t.Errorf("%q gives %v, or counts as unchanged", text, err)
		}
	}
	lab.Files{"main": head + "; a comme"}.Write(t, ".")
	if f, err := source.Load(t.Context()); err != nil || f.CheckNotCutOff(before) == nil {
		t.Errorf("a file that was cut off before its $INCLUDE counts as whole: %v", err)
	}
}

func TestAWrittenZoneReadsBack(t *testing.T) {
	z := zt.Zone(t, `\$a\ b\. TXT "x;\"y\255" ""
Up 5 MX 1 \@
c CAA 0 issue "a\\b"
d TYPE10 \# 2 0a3b
\$e TYPE65280 \# 0
f AAAA ::ffff:192.0.2.1
g NAPTR 1 1 "u" "E2U+sip" "!^\\+1(.*)$!sip:\\1@x!" .`)
	var text strings.Builder
	lab.Check(t, Write(&text, z))
	if got, err := load(t, lab.Files{"main": text.String()}, zone.Limits{}); err != nil || got != zt.Text(zt.All(z)[2:]...) {
		t.Errorf("%v: %s from\n%s", err, got, &text)
	}
}

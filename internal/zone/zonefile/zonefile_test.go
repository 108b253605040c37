package zonefile

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/rdata"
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
		{name: "generated text", main: head + `$GENERATE 1-1 h$ TXT "\"a; $\" b"`, want: `h1 300 TXT "a; 1" "b"`},
		{name: "line ends part words", main: head + "a HTTPS 1 . (\nalpn=h2\nport=443\n)", want: `a 300 HTTPS 1 . alpn="h2" port="443"`},
		{name: "$TTL outlives its file", main: head + "$INCLUDE other\nb TXT y", included: "$TTL 7200", want: `b 7200 TXT "y"`},
		{name: "owner and origin do not", main: head + "a TXT x\n$INCLUDE other\n MX 1 b", included: "$ORIGIN o\nc TXT y", want: `a 300 MX 1 b; a 300 TXT "x"; c.o 300 TXT "y"`},
		{name: "include with a blank owner", main: head + "a TXT x\n$INCLUDE other", included: " MX 1 b", want: `a 300 MX 1 b; a 300 TXT "x"`},
		{name: "last run's TTL", main: head + "a 5 TXT x\nb TXT x\na 7 TXT y\na 9 TXT z", want: `a 7 TXT "x"; a 7 TXT "y"; a 7 TXT "z"; b 300 TXT "x"`},
		{name: "names like types", main: head + "in in mx 1 in\n300 300 cname a", want: `300 300 CNAME a; in 300 MX 1 in`},
		{name: "bare NAPTR", main: head + `a NAPTR 100 10 u E2U+sip "!^.*$!sip:a@b!" .`, want: `a 300 NAPTR 100 10 "u" "E2U+sip" "!^.*$!sip:a@b!" .`},
		{name: "record after IPSECKEY", main: head + "a IPSECKEY 1 0 2 . AQID\nb TXT x", want: `a 300 IPSECKEY 1 0 2 . AQID; b 300 TXT "x"`},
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
		{main: head + "a A 192.0.2.999", want: `main:4: bad A record: the address "192.0.2.999" is not an IPv4 address`},
		{main: head + "a TXT \"v=spf1 -all\nwww A 192.0.2.1\nsw A 192.0.2.2 ; the 19\" rack", want: "main:4: a quote is not closed on its line"},
		{main: head + "a TXT ( x\n\"y\nz\" )", want: "main:5: a quote is not closed on its line"},
		{main: head + "a TXT ( x\nb TXT y\nc TXT z", want: "main:4: the parentheses are unbalanced: one that opens here"},
		{main: head + "a MX ( 1 b\nc A 192.0.2.1 )", want: `main:5: bad MX record: "c" follows the end of the record's data (the record starts in line 4)`},
		{
			main: head + "a\u00a0MX 10 b",
			want: `main:4: "b" is not a record type; line 4 has a no-break space (U+00A0), which does not separate words`,
		},
		{main: head + "\na TXT x )", want: "main:5: the parentheses are unbalanced: one that closes here"},
		{main: head + "a DS 1 13 9 (\n00\n0g\n00 )", want: `main:6: bad DS record: the digest "0g" is not`},
		{main: head + `a NAPTR 1 1 u x "!(.*)!\1!" .`, want: `main:4: bad NAPTR record: the regexp has a bad escape: \1 must start three digits`},
		{main: head + "a TXT (" + strings.Repeat("\nx", 1<<20), want: "main:4: the record is longer than"},
		{main: head + "$TLL 5", want: "main:4: $TLL is not $ORIGIN, $TTL, $INCLUDE or $GENERATE"},
		{main: " A 192.0.2.1", want: "main:1: the record has no owner"},
		{main: head + "a A", want: "main:4: "},
		{main: head + "a CNAME b\nb TXT x\na TXT x", want: "main:6: a.test. TXT: a CNAME cannot share"},
		{main: head + "a CNAME b\na CNAME c", want: "main:5: a.test. CNAME: a name can have only one"},
		{main: head + "@ SOA a b 2 2 2 2 2", want: "main:4: test. SOA: a name can have only one"},
		{main: head + "a SOA a b 2 2 2 2 2", want: "main:4: a.test. SOA: an SOA record belongs at"},
		{main: head + "a CH TXT x", want: "main:4: a.test. TXT: class CH"},
		{main: head + "a DS 1 13 2 abcd", want: "main:4: bad DS record: the digest has the wrong length"},
		{main: head + "a TXT x\nb TXT x\nc TXT x\nd TXT x", want: "main:7: the zone is too large: max_records is 5"},
		{main: head + "$INCLUDE other", included: "\nb A x", want: "other:2: bad A"},
		{main: head + "$INCLUDE other\nb A x", included: "a TXT x", want: "main:5: bad A"},
		{main: head + "$INCLUDE missing", want: "main:4: $INCLUDE: open missing: no such file"},
		{main: head + "$INCLUDE other", included: "$INCLUDE other", want: "other:1: too deeply nested"},
		{main: head + "$GENERATE 250-256 h$ A 192.0.2.$", want: "main:4: the zone is too large"},
		{main: head + "\n$GENERATE 255-256 h$ A 192.0.2.$", want: `main:5: bad A record: the address "192.0.2.256"`},
		{main: head + "$GENERATE 2-1 h$ A 192.0.2.$", want: "main:4: $GENERATE: the range 2-1"},
		{main: head + "$GENERATE 0-4000000000 h A 192.0.2.1", want: "from 1 to 10000000 values"},
		{main: head + "$GENERATE 1-2 h${0,2,q} A 192.0.2.$", want: `main:4: $GENERATE: "${0,2,q}" is not of the form`},
		{main: head + "$GENERATE 1-2 h$ TXT \"x", want: "main:4: a quote is not closed on its line"},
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

func TestWhatIsDoubtfulLoadsWithAWarning(t *testing.T) {
	const refuses = "BIND would refuse this line: "
	long := strings.Repeat("k", 255)
	for _, c := range []struct {
		main, included, want string
		warnings             []string
	}{
		{
			main: head + `a TXT "` + long + `ey"`, want: `a 300 TXT "` + long + `" "ey"`,
			warnings: []string{"main:4: " + refuses + "a.test. TXT: a string of over 255 bytes must be written as several"},
		},
		{
			main: head + "a 1h30 CERT 4 0 0 AA==\nb CERT IPIX 0 0 AA==", want: "a 3630 CERT IPKIX 0 0 AA==; b 300 CERT IPKIX 0 0 AA==",
			warnings: []string{
				"main:4: " + refuses + "a.test. CERT: after a unit, the last number of a time needs one too, such as s",
				"main:5: " + refuses + "b.test. CERT: the certificate type IPIX must be written as 4",
			},
		},
		{
			main: head + "a.invalid. TXT x\n MX 1 b", want: "",
			warnings: []string{
				"main:4: a.invalid. TXT is ignored, since its name is outside the zone test.",
				"main:5: a.invalid. MX is ignored, since its name is outside the zone test.",
			},
		},
		{
			main: zt.Apex + "a 5 TXT x\nb TXT x", want: `a 5 TXT "x"; b 5 TXT "x"`,
			warnings: []string{"main:4: b.test. TXT gets the TTL 5, where BIND would give it 60; put $TTL at the top of the file"},
		},
		{
			main: "@ 7" + zt.Apex[1:] + "$INCLUDE other\nb TXT x", included: "a 5 TXT x", want: `a 5 TXT "x"; b 7 TXT "x"`,
			warnings: []string{"main:4: b.test. TXT gets the TTL 7, where BIND would give it 5; put $TTL at the top of the file"},
		},
		{
			main: head + "a 5 TXT x\na 7 TXT y", want: `a 5 TXT "x"; a 5 TXT "y"`,
			warnings: []string{"main:5: a.test. TXT: the TTL 7 gives way to the 5 of the RRset's first record"},
		},
		{
			main: head + `$GENERATE 1-1 h$ TXT "a $; b"`, want: `h1 300 TXT "a" "1"`,
			warnings: []string{`main:4: $GENERATE takes the quotes off its text, so a space ends a string and a semicolon ` +
				`starts a comment; for one string, write "\"a $; b\""`},
		},
	} {
		t.Chdir(t.TempDir())
		lab.Files{"main": c.main, "other": c.included}.Write(t, ".")
		file, err := Source{Path: "main", Origin: zt.Origin}.Load(t.Context())
		lab.Check(t, err)
		var warnings []string
		for _, warning := range file.Warnings {
			warnings = append(warnings, warning.Error())
		}
		if got := zt.Text(zt.All(file.Zone)[2:]...); got != c.want || !slices.Equal(warnings, c.warnings) {
			t.Errorf("%q gives %s, with the warnings %q", c.main, got, warnings)
		}
	}
}

// BIND 9.18 loads such a signature, and takes it in a transfer.
func TestASignatureMayCoverAMetaType(t *testing.T) {
	for _, covered := range []string{"TYPE41", "TYPE128", "TYPE255"} {
		record := zt.Records(t, "a RRSIG "+covered+" 13 2 300 20300101000000 20200101000000 1 test. AAAA")[0]
		lab.Check(t, record.Objection())
	}
}

func TestWarningsAreBounded(t *testing.T) {
	t.Chdir(t.TempDir())
	lab.Files{"main": head + "$GENERATE 1-1000 h$.invalid. TXT x"}.Write(t, ".")
	file, err := Source{Path: "main", Origin: zt.Origin}.Load(t.Context())
	lab.Check(t, err)
	if len(file.Warnings) != 11 || file.Warnings[10].Error() != "main: there are 990 more records with names outside the zone" {
		t.Error(file.Warnings)
	}
}

// The limit of records would stop the loading first if the RRset were measured only at the end.
func TestAnRRsetIsRefusedAsItGrows(t *testing.T) {
	var interleaved strings.Builder
	for i := range 20_000 {
		fmt.Fprintf(&interleaved, "a TXT %05d\nb%d TXT x\n", i, i)
	}
	// Each record takes 18 bytes of a reply, so the 3,556th is the one too many.
	for text, want := range map[string]string{
		"\n$GENERATE 1-9999999 a TXT $": "main:5: a.test. TXT: the RRset is larger than 64000 bytes",
		interleaved.String():            "main:7114: a.test. TXT: the RRset is larger than 64000 bytes",
	} {
		if _, err := load(t, lab.Files{"main": head + text}, zone.Limits{Records: 20_000}); !strings.HasPrefix(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if got, err := load(t, lab.Files{"main": head + "$GENERATE 1-20000 a TXT same"}, zone.Limits{}); got != `a 300 TXT "same"` {
		t.Errorf("repeats of one record give %s, %v", got, err)
	}
}

func TestLineUsesTheGenericFormWhereTheTextIsInDoubt(t *testing.T) {
	for text, want := range map[string]string{
		"CERT IPKIX 0 0 AA==":                 "CERT IPKIX 0 0 AA==",
		"LOC 52 22 N 4 53 E 10":               "LOC 52 22 0.000 N 04 53 0.000 E 10m 1m 10000m 10m",
		"AMTRELAY 10 1 1 192.0.2.1":           `TYPE260 \# 6 0a81c0000201`,
		"ISDN 1234":                           `TYPE20 \# 5 0431323334`,
		"DSYNC CDS NOTIFY 53 .":               `TYPE66 \# 6 003b01003500`,
		"WKS 192.0.2.1 tcp smtp":              `TYPE11 \# 9 c00002010600000040`,
		"HTTPS 1 . key8":                      `TYPE65 \# 7 00010000080000`,
		"HTTPS 1 . ipv6hint=::ffff:192.0.2.1": `TYPE65 \# 23 0001000006001000000000000000000000ffffc0000201`,
	} {
		name, data, _ := strings.Cut(text, " ")
		rrtype, _ := rdata.ParseType(name)
		parsed, err := ParseData(rrtype, data, zt.Origin)
		lab.Check(t, err)
		if got := Line(zone.Record{Owner: zt.Origin, Type: rrtype, TTL: 5, Data: parsed.Data}); got != "test. 5 IN "+want {
			t.Errorf("%s is written as %s", text, got)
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

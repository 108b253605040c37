package zone_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

func TestParseName(t *testing.T) {
	label := strings.Repeat("a", 63) + "."
	longest := strings.Repeat(label, 3) + label[2:]
	for text, want := range map[string]zone.Name{
		".": zone.Root, "A.b.": "\x01A\x01b\x00", "a.b": "\x01a\x01b\x00", `a\.b.`: "\x03a.b\x00", `\000\\.`: "\x02\x00\\\x00",
		"": "", "a..b.": "", ".a.": "", "a" + label: "", strings.Repeat(label, 3) + label[1:]: "",
	} {
		if got, err := zone.ParseName(text); got != want || (err == nil) != (want != "") {
			t.Errorf("%q gives %q, %v", text, string(got), err)
		}
	}
	if got := zt.Name(t, longest); len(got) != 255 || got.String() != longest {
		t.Errorf("the longest name comes back as %s", got)
	}
}

func TestWithin(t *testing.T) {
	for text, want := range map[string]bool{"test.": true, "A.TEST.": true, "atest.": false, `a\004test.`: false, ".": false} {
		if got := zt.Name(t, text).Within(zt.Origin); got != want {
			t.Errorf("%s: %t", text, got)
		}
	}
}

func TestNamesAreInCanonicalOrder(t *testing.T) {
	want := []string{`\000`, `a.\000`, `\000\000`, `\001`, `\002`, "*", "a", `\000.a`, "Z.a", "zz.a", `a\000`, "a-", "B", `\200`}
	text := ""
	for _, name := range slices.Backward(want) {
		text += name + " TXT x\n"
	}
	var got []string
	for _, r := range zt.All(zt.Zone(t, text))[2:] {
		got = append(got, strings.TrimSuffix(r.Owner.String(), ".test."))
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

// overTheWire returns a record as the receiver of a compressed message sees it.
func overTheWire(t *testing.T, rr dns.RR) dns.RR {
	t.Helper()
	wire, err := (&dns.Msg{Compress: true, Answer: []dns.RR{rr}}).Pack()
	var m dns.Msg
	if err == nil {
		err = m.Unpack(wire)
	}
	if err != nil {
		t.Fatal(err)
	}
	return m.Answer[0]
}

func TestRecordsSurviveMessages(t *testing.T) {
	for _, want := range zt.Records(t, `
a A 192.0.2.1
a AAAA ::ffff:192.0.2.1
a MX 10 Mail.a
a TXT "" "a\"b\\c\255"
a NAPTR 1 2 "u" "E2U+sip" "!^\\+(.*)$!sip:\\1@\"\200!" .
a NAPTR 1 2 "s" "" "" _sip._udp
a CAA 0 issue "back\\slash\\065"
a CAA 0 issue ""
a URI 1 2 "https://x/\\"
a HTTPS 1 . alpn=h2,h3 port=8443
a TYPE65280 \# 0
a TYPE65281 \# 3 c00c00
a HINFO "" ""
a DS 1 13 9 00`) {
		got, err := zone.FromMessage(overTheWire(t, want.RR(want.Owner.String())))
		if err != nil || got != want {
			t.Errorf("%s came back as %q, %v", want, got.Data, err)
		}
		wire := want.AppendWire(nil)
		if got, rest, ok := zone.CutRecord(string(wire) + "x"); !ok || got != want || rest != "x" || len(wire) != want.Size() {
			t.Errorf("%s does not survive its wire format", want)
		}
	}
}

func TestMalformedDataIsRefused(t *testing.T) {
	for rrtype, data := range map[uint16]string{
		dns.TypeA: "", dns.TypeTXT: "", dns.TypeCNAME: "", dns.TypeMX: "000a", dns.TypeSRV: "0001", dns.TypeHINFO: "0161",
		dns.TypeNAPTR: "000100020175", dns.TypeDS: "00010d02abcd", dns.TypeSSHFP: "0101ab", dns.TypeCAA: "00012d", dns.TypeTLSA: "030101",
	} {
		rr := overTheWire(t, &dns.RFC3597{Hdr: dns.RR_Header{Name: "a.test.", Rrtype: rrtype, Class: dns.ClassINET}, Rdata: data})
		if r, err := zone.FromMessage(rr); err == nil || !strings.Contains(err.Error(), "a.test. "+dns.Type(rrtype).String()) {
			t.Errorf("%s %s gives %q, %v", dns.Type(rrtype), data, r.Data, err)
		}
	}
}

// Whatever is accepted into a zone must go out again as the same bytes.
func FuzzRecordRoundTrip(f *testing.F) {
	for _, r := range zt.Records(f, "a NAPTR 1 2 \"u\" \"s\" \"r\" .\na CAA 0 issue \"x\"\na HTTPS 1 . alpn=h2\na APL 1:192.0.2.0/24\na LOC 1 N 2 E 3m\na CSYNC 1 1 A") {
		f.Add(r.Type, []byte(r.Data))
	}
	f.Fuzz(func(t *testing.T, rrtype uint16, data []byte) {
		if zone.IsMetaType(rrtype) || len(data) > 1000 {
			return
		}
		rr, _, err := dns.UnpackRR(zone.Record{Owner: zt.Origin, Type: rrtype, Data: string(data)}.AppendWire(nil), 0)
		if err != nil {
			return
		}
		r, err := zone.FromMessage(rr)
		if err != nil {
			return
		}
		wire, err := (&dns.Msg{Answer: []dns.RR{r.RR("test.")}}).Pack()
		if err != nil || !bytes.HasSuffix(wire, r.AppendWire(nil)) {
			t.Errorf("%s %x goes out as %x, %v", dns.Type(rrtype), r.Data, wire, err)
		}
	})
}

func TestSerialArithmetic(t *testing.T) {
	for _, c := range []struct {
		a, b  uint32
		after bool
	}{{2, 1, true}, {1, 1, false}, {1, 2, false}, {0, 1<<32 - 1, true}, {1<<31 - 1, 0, true}, {1 << 31, 0, false}, {0, 1 << 31, false}} {
		if zone.SerialAfter(c.a, c.b) != c.after {
			t.Errorf("SerialAfter(%d, %d) is not %t", c.a, c.b, c.after)
		}
	}
	if next := zone.NextSerial(1<<32 - 1); next != 1 {
		t.Errorf("the last serial is followed by %d", next)
	}
}

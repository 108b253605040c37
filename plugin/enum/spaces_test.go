package enum

import (
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	spaces = "space ean 13.0.2.4.e164.arpa\nspace plate 22.0.2.4.e164.arpa\nspace infrastructure i.4.4.e164.arpa\n"
	goods  = "13.0.2.4.e164.arpa."
	plates = "22.0.2.4.e164.arpa."
	infra  = "3.2.1.0.6.4.9.7.0.2.i.4.4.e164.arpa."
)

func TestRewritingInSpaces(t *testing.T) {
	for _, c := range []struct{ block, lines, name, want string }{
		{"e164.arpa", spaces, "8594026341404." + goods, "4.0.4.1.4.3.6.2.0.4.9.5.8." + goods},
		{"e164.arpa", spaces, "80-200-0980-9." + goods, "7.0.8.9.0.0.0.2.0.8.8.7.9." + goods},
		{"e164.arpa", spaces, "CZ-4S7-5411." + plates, "1.1.4.5.7.28.4.35.12." + plates},
		{"e164.arpa", spaces, "+442079460123.i.4.4.e164.arpa.", infra},
		{"e164.arpa", spaces, "+12.e164.arpa.", "2.1.e164.arpa."},
		{"e164.arpa", spaces, "12." + plates, "12." + plates},
		{"e164.arpa", spaces, "ns1." + plates, "ns1." + plates},
		{"e164.arpa", "space infrastructure e164.arpa", "442079460123.e164.arpa.", infra},
		{"i.4.4.e164.arpa", "space infrastructure e164.arpa", "442079460123.i.4.4.e164.arpa.", infra},
		{"9.5.8." + goods, "space ean " + goods, "8594026341404.9.5.8." + goods, "4.0.4.1.4.3.6.2.0.4.9.5.8." + goods},
		{"isn.test", "space isn isn.test", "56*1212.isn.test.", "6.5.1212.isn.test."},
		{"1212.isn.test", "space isn isn.test", "56*1212.1212.isn.test.", "6.5.1212.isn.test."},
	} {
		h := mustParse(t, c.block, "enum {\n"+c.lines+"\n}")
		var seen string
		h.next = backend(func(m *dns.Msg) { seen = m.Question[0].Name })
		ask(t, h, lab.Question(c.name, dns.TypeNAPTR))
		if seen != c.want {
			t.Errorf("%s in %s reaches the next plugin as %s", c.name, c.block, seen)
		}
	}
}

func TestATableOfSeveralSpaces(t *testing.T) {
	path := t.TempDir()
	lab.Files{"all.csv": `number,uri,role
ean:8594026341404,https://maker.example,maker
isbn:978-80*,https://library.example/{number},library
plate:CZ 4S7 5411,tel:+420222745111,driver
infra:+442079460123,sip:carrier
`}.Write(t, path)
	h := mustParse(t, "e164.arpa", "enum {\n"+spaces+"numbers "+path+"/all.csv\n}")
	const nodata = "NOERROR true [] [e164.arpa. 60 SOA"
	for name, want := range map[string]string{
		"8594026341404." + goods:   `100 10 "u" "E2U+web:https" "!^.*$!https://maker.example!"`,
		"80-200-0980-9." + goods:   `100 60 "u" "E2U+web:https" "!^(.*)$!https://library.example/\\1!"`,
		"cz4s75411." + plates:      "100 20 ",
		infra:                      "sip:carrier",
		"+442079460123.e164.arpa.": "NXDOMAIN",
		"cz4s75412." + plates:      "NXDOMAIN true [] [e164.arpa. 60 SOA",
		"35.12." + plates:          nodata,
		goods:                      nodata,
		"2.4.e164.arpa.":           nodata,
		"4.4.e164.arpa.":           nodata,
	} {
		if got := summary(ask(t, h, lab.Question(name, dns.TypeNAPTR))); !strings.Contains(got, want) {
			t.Errorf("%s: %s", name, got)
		}
	}
	if reply := ask(t, h, lab.Question("8594026341405."+goods, dns.TypeNAPTR)); reply.Rcode != dns.RcodeNameError || !strings.Contains(reply.String(), "check digit is wrong") {
		t.Errorf("a wrong check digit:\n%s", reply)
	}
}

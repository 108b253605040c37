package enum

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/pkg/dnstest"
	"github.com/coredns/coredns/plugin/test"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

const canonical = "7.0.4.4.0.5.8.3.5.2.8.e164.arpa."

func parseText(t *testing.T, block, text string) (*handler, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	lab.Files{"n.csv": "number,uri\n+420602*,sip:block\n+420602123456,sip:ported\n+420222745111,sip:exact", "bad.csv": "number,uri\nx,sip:a"}.Write(t, ".")
	c := caddy.NewTestController("dns", text)
	c.ServerBlockKeys = []string{block}
	return parse(c, new(tablesInService))
}

func mustParse(t *testing.T, block, text string) *handler {
	t.Helper()
	h, err := parseText(t, block, text)
	lab.Check(t, err)
	return h
}

func ask(t *testing.T, h *handler, r *dns.Msg) *dns.Msg {
	t.Helper()
	question := r.Question[0]
	w := dnstest.NewRecorder(&test.ResponseWriter{})
	rcode, err := h.ServeDNS(t.Context(), w, r)
	lab.Check(t, err)
	if w.Msg == nil {
		return new(dns.Msg).SetRcode(r, rcode)
	}
	if r.Question[0] != question || w.Msg.Question[0] != question {
		t.Errorf("%v became %v in the request and %v in the reply", question, r.Question, w.Msg.Question)
	}
	return w.Msg
}

// backend replies with a message that edit fills in.
func backend(edit func(m *dns.Msg)) plugin.Handler {
	return plugin.HandlerFunc(func(_ context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
		m := new(dns.Msg).SetReply(r)
		edit(m)
		return dns.RcodeSuccess, w.WriteMsg(m)
	})
}

func TestParseErrors(t *testing.T) {
	for text, want := range map[string]string{
		"enum {\nregion XX\n}":                          `Testfile:2 - Error during parsing: region: "XX" is not`,
		"enum {\nregion\n}":                             "needs exactly one",
		"enum {\nnumbers\n}":                            "needs at least one",
		"enum {\nnumbers missing.csv\n}":                "missing.csv: no such file",
		"enum {\nnumbers bad.csv\n}":                    "bad.csv:2: ",
		"enum {\nns a..b\n}":                            "not a domain name",
		"enum {\nreload soon\n}":                        "not a duration",
		"enum {\nnumber n.csv\n}":                       `unknown property "number"`,
		"enum {\nspace cars a.test\n}":                  `"cars" is not`,
		"enum {\nspace ean\n}":                          "and a suffix",
		"enum {\nspace ean a.test\nspace isn a.test\n}": "twice in one",
		"enum {\ndial e164.arpa\n}":                     "twice in one",
		"enum {\ngateway portal.test\n}":                "not an IP address",
		"enum {\nblocks on\n}":                          "takes no arguments",
		"enum {\nnumbers n.csv\ncolumn number\n}":       "needs a name and a template",
		"enum {\nnumbers n.csv\ncolumn uri {0}\n}":      "Testfile:3 - Error during parsing: column: the template",
		"enum {\nnumbers n.csv\nheader maybe\n}":        "is not yes or no",
		"enum {\nnumbers n.csv\nmax_delete 101\n}":      "is not a percentage",
		"enum {\nroutes n.csv\n}":                       "are for the tables of numbers",
		"enum a..b":                                     "not a zone name",
		"enum\nenum E164.arpa":                          "e164.arpa. is in two enum stanzas",
	} {
		if _, err := parseText(t, ".", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestRewriting(t *testing.T) {
	const same = ""
	for _, c := range []struct{ block, stanza, name, want string }{
		{"e164.arpa", "enum", "+82-53-850-4407.e164.arpa.", canonical},
		{"e164.arpa", "enum", "82538504407.E164.ARPA.", canonical},
		{"e164.arpa", "enum", "+82.53.850.4407.e164.arpa.", canonical},
		{"e164.arpa", "enum", `\(+82\)\ 53\ 850\ 4407.e164.arpa.`, canonical},
		{"e164.arpa", "enum { region KR }", "053-850-4407.e164.arpa.", canonical},
		{"e164.arpa", "enum { region KR }", "82538504407.e164.arpa.", canonical},
		{"2.8.e164.arpa", "enum", "+82538504407.2.8.e164.arpa.", canonical},
		{".", "enum", "+82-53-850-4407.", canonical},
		{".", "enum e164.test 2.8.e164.arpa", "+82-53-850-4407.", canonical},
		{".", "enum e164.test 2.8.e164.arpa", "+12.", "2.1.e164.test."},
		{".", "enum a.test { region CZ }\nenum e164.arpa { region KR }", "0538504407.e164.arpa.", canonical},

		{"e164.arpa", "enum", "053-850-4407.e164.arpa.", same},
		{"e164.arpa", "enum { region KR }", canonical, same},
		{"e164.arpa", "enum { region KR }", "8.e164.arpa.", same},
		{"e164.arpa", "enum { region KR }", "13.0.2.4.e164.arpa.", same},
		{"e164.arpa", "enum { region US }", "1-800-flowers.e164.arpa.", same},
		{"e164.arpa", "enum", "+1234567890123456.e164.arpa.", same},
		{"e164.arpa", "enum", "--.e164.arpa.", same},
		{"e164.arpa", "enum", `+12\.e164.arpa.`, same},
		{"e164.arpa", "enum", "+82538504407.", same},
		{"2.8.e164.arpa", "enum", "+420222745111.2.8.e164.arpa.", same},
		{".", "enum", "82538504407.", same},
		{".", "enum", "+82538504407.example.org.", same},
	} {
		h := mustParse(t, c.block, c.stanza)
		var seen string
		h.next = backend(func(m *dns.Msg) { seen = m.Question[0].Name })
		ask(t, h, lab.Question(c.name, dns.TypeNAPTR))
		if c.want == same {
			c.want = c.name
		}
		if seen != c.want {
			t.Errorf("%s in %s with %q reaches the next plugin as %s", c.name, c.block, c.stanza, seen)
		}
	}
}

func TestUpdatesAndTransfersPassUntouched(t *testing.T) {
	h := mustParse(t, "e164.arpa", "enum { numbers n.csv }")
	const name = "+420.e164.arpa."
	for _, r := range []*dns.Msg{
		new(dns.Msg).SetUpdate(name), new(dns.Msg).SetNotify(name), new(dns.Msg).SetAxfr(name), new(dns.Msg).SetIxfr(name, 1, ".", "."),
	} {
		var seen string
		h.next = backend(func(m *dns.Msg) { seen = m.Question[0].Name })
		ask(t, h, r)
		if seen != name {
			t.Errorf("the next plugin saw %q for\n%s", seen, r)
		}
		h.next = nil
		if reply := ask(t, h, r); reply.Rcode != dns.RcodeRefused {
			t.Errorf("with no next plugin the reply is\n%s", reply)
		}
	}
}

func TestTheClientSeesItsOwnName(t *testing.T) {
	const (
		typed = "+82538504407.E164.arpa."
		sig   = " 13 2 60 20300101000000 20200101000000 1 e164.arpa. AAAA"
		soa   = "e164.arpa. 60 SOA a. b. 1 1 1 1 1"
	)
	for _, c := range []struct{ answer, authority, want []string }{
		{answer: []string{canonical + " 60 TXT x", canonical + " 60 RRSIG TXT" + sig}, want: []string{typed + ` 60 TXT "x"`}},
		{
			answer: []string{"8.e164.arpa. 60 DNAME t.", "8.e164.arpa. 60 RRSIG DNAME" + sig, canonical + " 60 CNAME x.t.", "x.t. 60 TXT x", "x.t. 60 RRSIG TXT" + sig},
			want:   []string{typed + " 60 CNAME x.t.", `x.t. 60 TXT "x"`, "x.t. 60 RRSIG TXT" + sig},
		},
		{authority: []string{soa, "e164.arpa. 60 RRSIG SOA" + sig, "e164.arpa. 60 NSEC 9.e164.arpa. SOA"}, want: []string{soa}},
		{authority: []string{"8.e164.arpa. 60 NS a."}, want: []string{typed + " 60 CNAME " + canonical, "8.e164.arpa. 60 NS a."}},
	} {
		h := mustParse(t, "e164.arpa", "enum")
		answer, authority := lab.RRs(t, c.answer...), lab.RRs(t, c.authority...)
		before := fmt.Sprint(answer, authority)
		h.next = backend(func(m *dns.Msg) { m.Answer, m.Ns, m.AuthenticatedData = answer, authority, true })
		reply := ask(t, h, lab.Question(typed, dns.TypeTXT))
		if got := append(lab.Texts(reply.Answer), lab.Texts(reply.Ns)...); fmt.Sprint(got) != fmt.Sprint(c.want) || reply.AuthenticatedData {
			t.Errorf("the reply is\n%s", reply)
		}
		if fmt.Sprint(answer, authority) != before {
			t.Errorf("the backend's records were changed to %v %v", answer, authority)
		}
	}
}

func summary(m *dns.Msg) string {
	return fmt.Sprintln(dns.RcodeToString[m.Rcode], m.Authoritative, lab.Texts(m.Answer), lab.Texts(m.Ns))
}

func TestATableAloneIsAnAuthoritativeServer(t *testing.T) {
	for _, zone := range []string{"e164.arpa.", "0.2.4.e164.arpa."} {
		h := mustParse(t, zone, "enum {\nnumbers n.csv\nns a.test b.test\n}")
		nodata, nxdomain := "NOERROR true [] ["+zone+" 60 SOA a.test. hostmaster."+zone, "NXDOMAIN true [] ["+zone+" 60 SOA"
		for _, c := range []struct {
			name  string
			qtype uint16
			want  string
		}{
			{"1.1.1.5.4.7.2.2.2.0.2.4.E164.arpa.", dns.TypeNAPTR, `NOERROR true [1.1.1.5.4.7.2.2.2.0.2.4.E164.arpa. 300 NAPTR 100 10 "u" "E2U+sip" "!^.*$!sip:exact!" .] []`},
			{"+420602123456." + zone, dns.TypeNAPTR, "sip:ported"},
			{"+420602123457." + zone, dns.TypeNAPTR, "sip:block"},
			{"+420602123457." + zone, dns.TypeANY, "sip:block"},
			{"+420602123457." + zone, dns.TypeA, nodata},
			{"2.2.0.2.4.e164.arpa.", dns.TypeNAPTR, nodata},
			{"+4206021234567." + zone, dns.TypeNAPTR, nxdomain},
			{"+420222745112." + zone, dns.TypeNAPTR, nxdomain},
			{"x.2.0.6.0.2.4.e164.arpa.", dns.TypeNAPTR, nxdomain},
			{zone, dns.TypeNAPTR, nodata},
			{zone, dns.TypeSOA, "NOERROR true [" + zone + " 3600 SOA a.test. "},
			{zone, dns.TypeNS, "NOERROR true [" + zone + " 3600 NS a.test. " + zone + " 3600 NS b.test.] []"},
			{"example.org.", dns.TypeA, "REFUSED false"},
		} {
			if got := summary(ask(t, h, lab.Question(c.name, c.qtype))); !strings.Contains(got, c.want) {
				t.Errorf("%s %s: %s", c.name, dns.Type(c.qtype), got)
			}
		}
	}
}

func TestFallthrough(t *testing.T) {
	h := mustParse(t, "e164.arpa", "enum {\nnumbers n.csv\nfallthrough\n}")
	h.next = backend(func(m *dns.Msg) {
		if q := m.Question[0]; q.Qtype == dns.TypeTXT {
			m.Answer = lab.RRs(t, q.Name+" 1 TXT next")
		} else {
			m.Rcode = dns.RcodeNameError
		}
	})
	for _, c := range []struct {
		name  string
		qtype uint16
		want  string
	}{
		{"+12.e164.arpa.", dns.TypeTXT, `NOERROR false [+12.e164.arpa. 1 TXT "next"]`},
		{"+12.e164.arpa.", dns.TypeNAPTR, "NXDOMAIN false"},
		{"e164.arpa.", dns.TypeTXT, `"next"`},
		{"2.4.e164.arpa.", dns.TypeNAPTR, "NOERROR true []"},
		{"+420222745111.e164.arpa.", dns.TypeTXT, "NOERROR true []"},
	} {
		if got := summary(ask(t, h, lab.Question(c.name, c.qtype))); !strings.Contains(got, c.want) {
			t.Errorf("%s %s: %s", c.name, dns.Type(c.qtype), got)
		}
	}
}

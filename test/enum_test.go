//go:build unix

package test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	enumName = "7.0.4.4.0.5.8.3.5.2.8.e164.arpa."
	naptr    = ` NAPTR 100 10 "u" "E2U+sip" "!^.*$!sip:a@example.org!" .`
)

func TestTypedNumbersAreAnsweredByTheNextPlugin(t *testing.T) {
	files := lab.Files{"e164.arpa.zone": apex + enumName + naptr}
	upstream := lab.NewServer(t).With(files).Waypost(lab.Primary("e164.arpa.", "enum")).Start()
	for _, backend := range []string{
		"dynupdate e164.arpa {\nfile e164.arpa.zone\n}", "file e164.arpa.zone e164.arpa", "forward . " + upstream.Addr,
	} {
		s := lab.NewServer(t).With(files).Waypost(lab.Block(".", "enum {\nregion KR\n}", "cache", backend)).Start()
		for _, name := range []string{"+82-53-850-4407.e164.arpa.", "82538504407.e164.arpa.", "053-850-4407.e164.arpa.", "+82-53-850-4407.", enumName} {
			reply := s.Query(name, dns.TypeNAPTR)
			if got := lab.Texts(reply.Answer); reply.Question[0].Name != name || len(got) != 1 || !strings.HasPrefix(got[0], name+" ") || !strings.HasSuffix(got[0], naptr) {
				t.Errorf("%s from %s:\n%s", name, backend, reply)
			}
		}
		if reply := s.Query("+82-53-850-4408.e164.arpa.", dns.TypeNAPTR); reply.Rcode != dns.RcodeNameError {
			t.Errorf("an unknown number from %s:\n%s", backend, reply)
		}
	}

	upstream.Update(lab.Addition(t, "e164.arpa.", "2.1.e164.arpa. 60"+naptr))
	expect(t, upstream.Answer("+12.e164.arpa.", dns.TypeNAPTR), "+12.e164.arpa. 60"+naptr)
	if n := len(upstream.IXFR("e164.arpa.", 1)); n != 5 {
		t.Errorf("the IXFR through enum has %d records", n)
	}
}

func TestTablesReloadAndSurviveABadEdit(t *testing.T) {
	table := func(rows string) lab.Files { return lab.Files{"n.csv": "number,uri\n" + rows} }
	s := lab.NewServer(t).With(table("+12,sip:first")).Waypost(lab.Block("e164.arpa", "enum { numbers n.csv }")).Start()
	serves := func(uri string) func() bool {
		return func() bool { return strings.Contains(fmt.Sprint(s.Answer("2.1.e164.arpa.", dns.TypeNAPTR)), uri) }
	}
	first, _ := s.Serial("e164.arpa.")

	s.With(table("+12,sip:second\n4.20222E+11,sip:x")).AwaitLog("n.csv:3: a spreadsheet turned the number")
	if !serves("sip:first")() {
		t.Error("a bad edit changed the table")
	}
	s.With(table("+12,sip:third")).Await("the new table", serves("sip:third"))
	if serial, _ := s.Serial("e164.arpa."); serial <= first {
		t.Errorf("the serial went from %d to %d", first, serial)
	}
}

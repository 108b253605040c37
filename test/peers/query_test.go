//go:build peers

package peers

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

// digest is a reply without what the protocol leaves free: the order of records
// and the case of names.
func digest(m *dns.Msg) string {
	text := fmt.Sprintf("%s aa=%t tc=%t ra=%t\n", dns.RcodeToString[m.Rcode], m.Authoritative, m.Truncated, m.RecursionAvailable)
	for i, section := range [][]dns.RR{m.Answer, m.Ns, m.Extra} {
		lines := lab.Texts(section)
		for j, line := range lines {
			if !strings.Contains(line, `"`) {
				lines[j] = strings.ToLower(line)
			} else if owner, rest, ok := strings.Cut(line, ". "); ok {
				lines[j] = strings.ToLower(owner) + ". " + rest
			}
		}
		slices.Sort(lines)
		for _, line := range lines {
			text += fmt.Sprintf("  %s: %s\n", []string{"answer", "authority", "additional"}[i], line)
		}
	}
	return text
}

// sortedLines is a whole reply, but for the order of its records.
func sortedLines(m *dns.Msg) []string {
	return slices.Sorted(strings.Lines(m.String()))
}

// outcome names what kind of reply m is, to show that the test reaches them all.
func outcome(m *dns.Msg) string {
	has := func(section []dns.RR, rrtype uint16) bool {
		return slices.ContainsFunc(section, func(rr dns.RR) bool { return rr.Header().Rrtype == rrtype })
	}
	switch {
	case m.Rcode != dns.RcodeSuccess:
		return dns.RcodeToString[m.Rcode]
	case has(m.Ns, dns.TypeNS) && len(lab.Texts(m.Extra)) > 0:
		return "referral with glue"
	case has(m.Ns, dns.TypeNS):
		return "referral"
	case has(m.Answer, dns.TypeDNAME):
		return "DNAME"
	case has(m.Answer, dns.TypeCNAME):
		return "CNAME"
	case len(m.Answer) == 0:
		return "NODATA"
	}
	return "answer"
}

func TestAnswersEqualBINDs(t *testing.T) {
	zones := make(map[string]string)
	var generators []generator
	for seed := range *seeds {
		g := newGenerator(t, seed)
		zones[g.origin] = g.zone(1, 20+g.IntN(150))
		generators = append(generators, g)
	}
	// Random chains are seldom long, so these cover the limit from both sides.
	for i := range 14 {
		zones[generators[0].origin] += fmt.Sprintf("chain%d 60 CNAME chain%d\n", i, i+1)
	}
	zones[generators[0].origin] += "chain14 60 A 127.0.0.1\n"
	ours, bind := pair(t, zones)
	for i := range 14 {
		q := lab.Question(fmt.Sprintf("chain%d.%s", i, generators[0].origin), dns.TypeA)
		if got, want := digest(ours.Exchange("udp", q)), digest(bind.Exchange("udp", q)); got != want {
			t.Errorf("a chain of %d\nours: %sBIND: %s", 14-i, got, want)
		}
	}

	stanza, fast := ours.Express()
	ours.Reload(strings.Replace(lab.ReadFile(t, ours.Dir, "Corefile"), "tsig {", stanza+"\ntsig {", 1))

	seen, differences := make(map[string]int), 0
	for _, g := range generators {
		for range 1500 {
			name, qtype, network := g.name(5), g.rrtype(), "udp"
			if qtype == dns.TypeKEY {
				continue // BIND answers it at a delegation, as RFC 2535 had it before RFC 3755
			}
			if g.IntN(4) == 0 {
				name = strings.ToUpper(name)
			}
			if g.IntN(10) == 0 {
				// Over UDP each server picks an RRset of its own for ANY.
				qtype, network = pick(g, dns.TypeANY, dns.TypeSOA, dns.TypeDS), "tcp"
			}
			q := lab.Question(name, qtype)
			got, want := ours.Exchange(network, q), bind.Exchange(network, q)
			if direct := fast.Exchange(network, q); !got.Truncated && !slices.Equal(sortedLines(direct), sortedLines(got)) {
				t.Fatalf("the ordinary listener replies\n%s\nand express\n%s", got, direct)
			}
			if got.Truncated || want.Truncated { // the servers compress names differently
				got, want = ours.Exchange("tcp", q), bind.Exchange("tcp", q)
			}
			seen[outcome(want)]++
			if digest(got) != digest(want) {
				t.Errorf("%s %s over %s\nours: %sBIND: %s", name, dns.Type(qtype), network, digest(got), digest(want))
				differences++
				if differences == 10 {
					t.Fatalf("the last zone:\n%s", zones[g.origin])
				}
			}
		}
		if got, want := ours.Contents(g.origin), bind.Contents(g.origin); !slices.Equal(got, want) {
			t.Errorf("the transfers of %s differ:\n%s", g.origin, onlyInOne(got, want))
		}
	}
	t.Logf("replies: %v", seen)
	for _, kind := range []string{"answer", "NODATA", "NXDOMAIN", "CNAME", "DNAME", "referral", "referral with glue", "SERVFAIL", "YXDOMAIN"} {
		if seen[kind] == 0 {
			t.Errorf("no query led to %s", kind)
		}
	}
}

func onlyInOne(ours, theirs []string) (text string) {
	for _, line := range ours {
		if !slices.Contains(theirs, line) {
			text += "only ours:   " + line + "\n"
		}
	}
	for _, line := range theirs {
		if !slices.Contains(ours, line) {
			text += "only theirs: " + line + "\n"
		}
	}
	return text
}

//go:build linux

package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/bench/measure"
	"github.com/waypost-dns/waypost/internal/lab"
)

// tcpConnections is how many connections share the queries over TCP.
const tcpConnections = "10"

// A mix is one kind of queries.
type mix struct {
	name       string
	file       string
	hasUnknown bool
	// arguments is for dnsperf.
	arguments []string
}

// carrierStanzas returns what a carrier has in its block beside the zone.
func (b *bench) carrierStanzas() string {
	const stanzas = "acl {\nallow net 127.0.0.0/8\nblock\n}\nerrors\nlog . {\nclass error\n}\nprometheus "
	return stanzas + lab.Loopback(lab.FreePort(b))
}

// traffic measures other kinds of queries than plain ones over UDP. All servers have the same signed zone.
func (b *bench) traffic() string {
	block := lab.Zone(origin, "file "+zoneFileName+"\nsign keys", b.carrierStanzas())
	ours := b.server("Waypost", *signed).asWaypost(b.binary, block).begin()
	withSignatures := b.file(func(line lineWriter) {
		records := ours.AXFR(origin)
		// A transfer ends with its SOA again.
		for _, record := range records[:len(records)-1] {
			line("%s", record)
		}
	})
	peer := func(name string) *subject {
		s := b.serverWithoutFile(name, *signed)
		lab.Check(b, os.Link(withSignatures, filepath.Join(s.Dir, zoneFileName)))
		return s
	}
	servers := []*subject{
		ours,
		peer("Knot").asKnot().begin(),
		peer("NSD").asNSD().begin(),
		peer("BIND").asBIND("", "type primary;").begin(),
	}
	for _, s := range servers {
		s.checkSignsAnswers()
	}

	var report table
	report.header("queries a CPU second | Waypost | Knot | NSD | BIND | to the best peer")
	known := b.queryFile(*signed)
	halfUnknown := b.halfUnknownFile(*signed)
	for _, m := range []mix{
		{name: "plain", file: known},
		{name: "with DO", file: known, arguments: []string{"-D"}},
		{name: "half NXDOMAIN", file: halfUnknown, hasUnknown: true},
		{name: "half NXDOMAIN, with DO", file: halfUnknown, hasUnknown: true, arguments: []string{"-D"}},
		{name: "over TCP", file: known, arguments: []string{"-m", "tcp", "-c", tcpConnections}},
	} {
		m.measure(servers, &report)
	}
	return report.String()
}

// measure adds a row for the mix. Our server is the first.
func (m mix) measure(servers []*subject, report *table) {
	for _, s := range servers {
		s.queriesPerCPU = nil
		s.isAskedForUnknown = m.hasUnknown
	}
	for range *rounds * 2 {
		for _, s := range servers {
			s.measureQueries(m.file, m.arguments...)
		}
	}

	cells := []string{m.name}
	var ratios measure.Samples
	for i, s := range servers {
		cells = append(cells, fmt.Sprintf("%.0f", s.queriesPerCPU.Median()))
		if i > 0 {
			ratios.Add(servers[0].queriesPerCPU.RatioTo(s.queriesPerCPU))
		}
	}
	report.row("%s | %.2f", strings.Join(cells, " | "), slices.Min(ratios))
}

// checkSignsAnswers makes sure that a query with DO gets signatures, in a denial too.
func (s *subject) checkSignsAnswers() {
	isSignature := func(record dns.RR) bool { return record.Header().Rrtype == dns.TypeRRSIG }
	answer := s.Exchange("udp", lab.Secure(number(0).Name(origin), dns.TypeNAPTR))
	denial := s.Exchange("udp", lab.Secure(number(s.numbers).Name(origin), dns.TypeNAPTR))
	if !slices.ContainsFunc(answer.Answer, isSignature) || !slices.ContainsFunc(denial.Ns, isSignature) {
		s.T.Fatalf("%s replies\n%s\nand\n%s", s.name, answer, denial)
	}
}

// halfUnknownFile is like queryFile, but half of its numbers are not in the zone.
func (b *bench) halfUnknownFile(count int) string {
	random := rand.New(rand.NewPCG(1, 2))
	return b.file(func(line lineWriter) {
		for range min(maxQueries, queriesPerNumber*count) {
			line("%s NAPTR", number(random.IntN(2*count)).Name(origin))
		}
	})
}

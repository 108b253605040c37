//go:build linux

package main

import (
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

// signers make a server that signs its zone with ECDSA P-256 and NSEC, with a KSK and a ZSK.
var signers = map[string]func(s *subject, binary string){
	"Waypost": func(s *subject, binary string) { s.waypost(binary, lab.With(lab.Primary(origin), "sign keys")) },
	"BIND": func(s *subject, _ string) {
		// With its default of ten signatures at a time, named takes several times as long. Much more is slow too.
		s.named("sig-signing-nodes 40000; sig-signing-signatures 2000;", takesUpdates+" dnssec-policy p;",
			"dnssec-policy p { keys { ksk lifetime unlimited algorithm 13; zsk lifetime unlimited algorithm 13; }; };")
	},
	"Knot": func(s *subject, _ string) { s.knot("dnssec-signing: on") },
}

// signedAt reports whether a number has a signed answer and a signed NSEC.
func (s *subject) signedAt(name string) bool {
	return !slices.ContainsFunc([]uint16{dns.TypeNAPTR, dns.TypeNSEC}, func(qtype uint16) bool {
		reply, err := s.Try("udp", lab.Secure(name, qtype), time.Second)
		return err != nil || !slices.ContainsFunc(reply.Answer, func(rr dns.RR) bool { return rr.Header().Rrtype == dns.TypeRRSIG })
	})
}

// verifySigned has BIND's checker read the whole zone.
func (s *subject) verifySigned() {
	var text strings.Builder
	for _, rr := range s.AXFR(origin)[1:] {
		text.WriteString(rr.String() + "\n")
	}
	lab.Files{"signed": text.String()}.Write(s.T, s.Dir)
	lab.Command{Dir: s.Dir}.Run(s.T, "dnssec-verify", "-q", "-o", origin, "signed")
	lab.Check(s.T, os.Remove(filepath.Join(s.Dir, "signed")))
}

// signing measures the first signing of a zone, and updates of the signed zone.
func (b *bench) signing() string {
	last := number(0)
	for i := range *signed {
		if n := number(i); n.Digits() > last.Digits() {
			last = n
		}
	}
	names := []string{"Waypost", "BIND", "Knot"}
	all, first := make([]*subject, len(names)), make([]samples, len(names))
	for range min(*rounds, slowRounds) {
		for i, name := range names {
			if all[i] != nil {
				all[i].Kill()
			}
			s := b.server(name, *signed)
			signers[name](s, b.binary)
			lab.Command{}.Run(b, "sync")
			start := time.Now()
			s.launch()
			s.Await("signatures", func() bool { return s.signedAt(last.Name(origin)) && s.signedAt(number(0).Name(origin)) })
			all[i], first[i] = s, append(first[i], time.Since(start).Seconds())
			log.Printf("%s has signed after %s", name, time.Since(start).Round(time.Millisecond))
			time.Sleep(halfARun())
		}
	}

	for range *rounds {
		b.measureUpdates(inFlight, all...)
	}

	var report table
	report.targets()
	report.atLeast("signed updates a second, to the better peer's", 2, min(all[0].updates.over(all[1].updates), all[0].updates.over(all[2].updates)))
	report.atMost("time to the first signed zone, to the better peer's", 1, max(first[0].over(first[1]), first[0].over(first[2])))
	report.header("server | seconds from the start to a signed zone | updates a second, 64 in flight | slowest of those | MB under load")
	for i, s := range all {
		s.verifySigned()
		report.row("%s | %s | %s | %.0f ms | %.0f", s.name, first[i].spread(1), s.updates, s.worstUpdate, s.loaded)
	}
	return report.String()
}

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

	"github.com/waypost-dns/waypost/bench/measure"
	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/lab"
)

// A signer is a server that signs its zone with ECDSA P-256 and NSEC, with a KSK and a ZSK.
type signer struct {
	setUp func() *subject
	// subject is the server of the latest round.
	*subject
	// signingSeconds is the times from a start to a signed zone.
	signingSeconds measure.Samples
}

func (b *bench) signingWaypost() *subject {
	return b.server("Waypost", *signed).asWaypost(b.binary, lab.With(lab.Primary(origin), "sign keys"))
}

func (b *bench) signingBIND() *subject {
	// With its default of ten signatures at a time, named takes several times as long. Much more is slow too.
	const options = "sig-signing-nodes 40000; sig-signing-signatures 2000;"
	const policy = "dnssec-policy p { keys { " +
		"ksk lifetime unlimited algorithm 13; zsk lifetime unlimited algorithm 13; }; };"
	return b.server("BIND", *signed).asBIND(options, takesUpdates+" dnssec-policy p;", policy)
}

func (b *bench) signingKnot() *subject {
	return b.server("Knot", *signed).asKnot("dnssec-signing: on")
}

// signing measures the first signing of a zone, and updates of the signed zone.
func (b *bench) signing() string {
	ours := &signer{setUp: b.signingWaypost}
	bind := &signer{setUp: b.signingBIND}
	knot := &signer{setUp: b.signingKnot}
	signers := []*signer{ours, bind, knot}

	last := highestNumber(*signed)
	for range slowRounds() {
		for _, s := range signers {
			b.measureFirstSigning(s, last)
		}
	}
	for range *rounds {
		b.measureUpdates(inFlight, ours.subject, bind.subject, knot.subject)
	}

	var report table
	report.ratios()
	report.ratio("signed updates a second, to the better peer's",
		min(ours.updateRate.RatioTo(bind.updateRate), ours.updateRate.RatioTo(knot.updateRate)))
	report.ratio("time to the first signed zone, to the better peer's",
		max(ours.signingSeconds.RatioTo(bind.signingSeconds), ours.signingSeconds.RatioTo(knot.signingSeconds)))
	report.header("server | seconds from the start to a signed zone | updates a second, 64 in flight | " +
		"slowest of those | MB under load")
	for _, s := range signers {
		s.verifySigned()
		report.row("%s | %s | %s | %.0f ms | %.0f",
			s.name, s.signingSeconds.Spread(1), s.updateRate, s.slowestUpdateMillis, s.loadedMB)
	}
	return report.String()
}

// highestNumber returns the number that comes last in a zone with a count of them. The first is number(0).
func highestNumber(count int) e164.Number {
	highest := number(0)
	for i := range count {
		if n := number(i); n.Digits() > highest.Digits() {
			highest = n
		}
	}
	return highest
}

// measureFirstSigning replaces a signer's server by a new one, and times that until both ends of its
// zone are signed.
func (b *bench) measureFirstSigning(s *signer, last e164.Number) {
	if s.subject != nil {
		s.Kill()
	}
	s.subject = s.setUp()
	b.syncDisks()

	start := time.Now()
	s.launch()
	s.Await("signatures", func() bool { return s.hasSigned(last) && s.hasSigned(number(0)) })
	took := time.Since(start)

	s.signingSeconds.Add(took.Seconds())
	log.Printf("%s has signed after %s", s.name, took.Round(time.Millisecond))
	time.Sleep(halfARun())
}

// hasSigned reports whether a number has a signed answer and a signed NSEC.
func (s *subject) hasSigned(n e164.Number) bool {
	isSignature := func(rr dns.RR) bool { return rr.Header().Rrtype == dns.TypeRRSIG }
	for _, qtype := range []uint16{dns.TypeNAPTR, dns.TypeNSEC} {
		reply, err := s.Try("udp", lab.Secure(n.Name(origin), qtype), time.Second)
		if err != nil || !slices.ContainsFunc(reply.Answer, isSignature) {
			return false
		}
	}
	return true
}

// verifySigned has BIND's checker read the whole zone.
func (s *subject) verifySigned() {
	var text strings.Builder
	// A transfer has the SOA at both ends.
	for _, rr := range s.AXFR(origin)[1:] {
		text.WriteString(rr.String() + "\n")
	}
	lab.Files{"signed": text.String()}.Write(s.T, s.Dir)
	lab.Command{Dir: s.Dir}.Run(s.T, "dnssec-verify", "-q", "-o", origin, "signed")
	lab.Check(s.T, os.Remove(filepath.Join(s.Dir, "signed")))
}

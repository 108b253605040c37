//go:build linux

package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

// randomURIs returns two URIs for the number with an index. They are as long as those of uris, but have
// random letters in the place of the number.
func randomURIs(i int) (sip, mail string) {
	const letters = "abcdefghijklmnopqrstuvwxyz"
	random := rand.New(rand.NewPCG(5, uint64(i)))
	scramble := func(text string) string {
		return strings.Map(func(rune) rune { return rune(letters[random.IntN(len(letters))]) }, text)
	}
	n := number(i)
	return "sip:" + scramble(n.String()) + "@sip.example.net", "mailto:" + scramble(n.Digits()) + "@example.net"
}

// unshared measures the memory for numbers whose answers all differ.
func (b *bench) unshared() string {
	tableFile := b.file(func(line lineWriter) {
		line("number,uri,preference")
		for i := range *numbers {
			sip, mail := randomURIs(i)
			line("%s,%s,10", number(i), sip)
			line("%s,%s,20", number(i), mail)
		}
	})
	zoneFile := b.zoneFileWith(*numbers, func(i int) [2]string { return naptrsOf(randomURIs(i)) })

	live := b.serverWithoutFile("Waypost", *numbers)
	lab.Check(b, os.Link(zoneFile, filepath.Join(live.Dir, zoneFileName)))
	live.asWaypost(b.binary, lab.Primary(origin))

	var report table
	report.header(fmt.Sprintf("%d numbers with random URIs | MB at rest | at the peak of the start", *numbers))
	for _, s := range []*subject{live, b.tableServer(tableFile, *numbers)} {
		s.launch()
		last := *numbers - 1
		sip, _ := randomURIs(last)
		if got := s.Answer(number(last).Name(origin), dns.TypeNAPTR); !strings.Contains(fmt.Sprint(got), sip) {
			b.Fatalf("%s answers %q, without %s", s.name, got, sip)
		}
		time.Sleep(halfARun())
		memory := s.memory()
		report.row("%s | %.0f | %.0f", s.name, memory.nowMB, memory.peakMB)
		s.Kill()
	}
	return report.String()
}

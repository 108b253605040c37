//go:build linux

package main

import (
	"fmt"
	"log"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	bulkRuns = 3 // in a round
	bulkSize = 2000
	// bulkRecord is short enough for bulkSize of them to fit in a message, at numbers in a row.
	bulkRecord = ` 300 NAPTR 100 10 "" "" "" carrier.`
)

// measureBulk adds a range of new numbers with one update, and deletes it with another.
func (s *subject) measureBulk() {
	round, texts := len(s.adds), make([]string, bulkSize)
	for i := range texts {
		// All the parent names come first, since compression can point only at the first 16 KiB.
		const parents = bulkSize / 10
		n, err := e164.Parse(fmt.Sprintf("+4207%07d%d", round*parents+i%parents, i/parents), "")
		lab.Check(s.T, err)
		texts[i] = n.Name(origin) + bulkRecord
	}
	add, remove := new(dns.Msg).SetUpdate(origin), new(dns.Msg).SetUpdate(origin)
	add.Insert(lab.RRs(s.T, texts...))
	remove.Remove(lab.RRs(s.T, texts...))
	s.adds = append(s.adds, s.timeUpdate(add, 1))
	s.deletes = append(s.deletes, s.timeUpdate(remove, 0))
	log.Printf("%s: %.1f ms for %d adds, %.1f ms for the deletes", s.name, s.adds[round], bulkSize, s.deletes[round])
}

// timeUpdate returns the milliseconds from sending a finished message to its reply. Each of its
// names must then have a count of records.
func (s *subject) timeUpdate(m *dns.Msg, want int) float64 {
	m.Compress = true
	wire, _, err := dns.TsigGenerate(lab.Sign(m), lab.KeySecret, "", false)
	lab.Check(s.T, err)
	conn, err := dns.Dial("tcp", s.Addr)
	lab.Check(s.T, err)
	defer conn.Close()
	lab.Check(s.T, conn.SetDeadline(time.Now().Add(lab.Patience)))

	start := time.Now()
	_, err = conn.Write(wire)
	lab.Check(s.T, err)
	_, err = conn.ReadMsgHeader(nil)
	lab.Check(s.T, err)
	took := time.Since(start)

	for _, rr := range m.Ns {
		if got := s.Answer(rr.Header().Name, dns.TypeNAPTR); len(got) != want {
			s.T.Fatalf("after a large update, %s has %q at %s", s.name, got, rr.Header().Name)
		}
	}
	s.calm()
	return took.Seconds() * 1000
}

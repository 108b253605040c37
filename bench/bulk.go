//go:build linux

package main

import (
	"fmt"
	"log"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/bench/measure"
	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	// bulkRuns is how often a round repeats the large updates.
	bulkRuns = 3
	// bulkSize is the number of records in a large update.
	bulkSize = 2000
	// bulkRecord is short enough for bulkSize of them to fit in a message, at numbers in a row.
	bulkRecord = ` 300 NAPTR 100 10 "" "" "" carrier.`
)

// measureBulk adds a range of new numbers with one update, and deletes it with another.
func (s *subject) measureBulk() {
	records := bulkRecords(s.T, len(s.bulkAddMillis))
	addition := new(dns.Msg).SetUpdate(origin)
	addition.Insert(lab.RRs(s.T, records...))
	deletion := new(dns.Msg).SetUpdate(origin)
	deletion.Remove(lab.RRs(s.T, records...))

	addMillis := s.timeUpdate(addition, 1)
	deleteMillis := s.timeUpdate(deletion, 0)
	s.bulkAddMillis.Add(addMillis)
	s.bulkDeleteMillis.Add(deleteMillis)
	log.Printf("%s: %.1f ms for %d adds, %.1f ms for the deletes", s.name, addMillis, bulkSize, deleteMillis)
}

// bulkRecords returns the records of a range of numbers that no other run has.
func bulkRecords(t lab.T, run int) []string {
	// Each parent name has ten numbers. All the parents come first, since compression can point only at
	// the first 16 KiB of a message.
	const parents = bulkSize / 10
	records := make([]string, bulkSize)
	for i := range records {
		parent := run*parents + i%parents
		lastDigit := i / parents
		n, err := e164.Parse(fmt.Sprintf("+4207%07d%d", parent, lastDigit), "")
		lab.Check(t, err)
		records[i] = n.Name(origin) + bulkRecord
	}
	return records
}

// timeUpdate returns the milliseconds from sending an update, which is packed and signed beforehand, to
// its reply. It then checks that each of the update's names has wantRecords records.
func (s *subject) timeUpdate(m *dns.Msg, wantRecords int) float64 {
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
		if got := s.Answer(rr.Header().Name, dns.TypeNAPTR); len(got) != wantRecords {
			s.T.Fatalf("after a large update, %s has %q at %s", s.name, got, rr.Header().Name)
		}
	}
	s.awaitIdle()
	return measure.Millis(took)
}

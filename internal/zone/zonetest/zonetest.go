// Package zonetest makes zones from text and back, for tests.
package zonetest

import (
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// Origin is the name of every zone made here.
	Origin zone.Name = "\x04test\x00"
	// Apex is the records that Zone starts with. Its serial is 1.
	Apex = "@ SOA ns.invalid. h.invalid. 1 3600 600 86400 60\n@ NS ns.invalid.\n"
)

// Name parses an absolute name.
func Name(t testing.TB, text string) zone.Name {
	t.Helper()
	name, err := zone.ParseName(text)
	if err != nil {
		t.Fatal(err)
	}
	return name
}

// RRs parses lines of a zone file, with a default TTL of 300.
func RRs(t testing.TB, text string) (rrs []dns.RR) {
	t.Helper()
	parser := dns.NewZoneParser(strings.NewReader("$TTL 300\n"+text+"\n"), Origin.String(), "")
	for {
		rr, ok := parser.Next()
		if !ok {
			break
		}
		rrs = append(rrs, rr)
	}
	if err := parser.Err(); err != nil {
		t.Fatal(err)
	}
	return rrs
}

// Records parses lines of a zone file as RRs does, and returns them in the store's form.
func Records(t testing.TB, text string) (records []zone.Record) {
	t.Helper()
	for _, rr := range RRs(t, text) {
		r, err := zone.FromRR(rr)
		if err != nil {
			t.Fatal(err)
		}
		records = append(records, r)
	}
	return records
}

// Zone builds a zone from Apex and further lines of a zone file.
func Zone(t testing.TB, text string) *zone.Snapshot {
	t.Helper()
	b := zone.NewBuilder(Origin)
	for _, r := range Records(t, Apex+text) {
		if err := b.Add(r); err != nil {
			t.Fatal(err)
		}
	}
	z, err := b.Snapshot()
	if err != nil {
		t.Fatal(err)
	}
	return z
}

// Edit returns a transaction that has deleted and added the records in two texts, and has raised the
// serial by one.
func Edit(t testing.TB, z *zone.Snapshot, deleted, added string) *zone.Txn {
	t.Helper()
	txn := z.Begin()
	err := txn.Apply(zone.Diff{
		From:    z.SOA(),
		To:      z.SOA().WithSerial(zone.NextSerial(z.Serial())),
		Deleted: Records(t, deleted),
		Added:   Records(t, added),
	})
	if err != nil {
		t.Fatal(err)
	}
	return txn
}

// shorten drops the class and the origin from the text of a record.
var shorten = strings.NewReplacer(" IN ", " ", ".test.", "", "test.", "@")

// Text writes records as "owner TTL TYPE data", relative to the origin and
// separated by "; ".
func Text(records ...zone.Record) string {
	lines := make([]string, len(records))
	for i, r := range records {
		lines[i] = shorten.Replace(r.String())
	}
	return strings.Join(lines, "; ")
}

// All lists a zone's records in order.
func All(z *zone.Snapshot) (records []zone.Record) {
	for set := range z.RRsets() {
		for r := range set.Records() {
			records = append(records, r)
		}
	}
	return records
}

package message

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/rdata"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

// sampleRecords returns the samples that are valid.
func sampleRecords() (records []zone.Record) {
	for _, sample := range zt.Samples() {
		name, text, _ := strings.Cut(sample, " ")
		rrtype, _ := rdata.ParseType(name)
		if parsed, err := zonefile.ParseData(rrtype, text, zt.Origin); err == nil {
			records = append(records, zone.Record{Owner: zt.Origin, Type: rrtype, TTL: 5, Data: parsed.Data})
		}
	}
	return records
}

func pack(t testing.TB, compress bool, records ...zone.Record) []byte {
	t.Helper()
	m := new(dns.Msg).SetAxfr("test.")
	m.Compress = compress
	for _, r := range records {
		m.Answer = append(m.Answer, r.RR(r.Owner.String()))
	}
	wire, err := m.Pack()
	lab.Check(t, err)
	return wire
}

// All well-formed data goes out as its very bytes, and comes in as them too.
func FuzzDataSurvives(f *testing.F) {
	random := rand.New(rand.NewPCG(15, 3))
	for _, r := range sampleRecords() {
		f.Add(r.Type, r.Data)
		for range 10 {
			f.Add(r.Type, zt.Mutate(random, r.Data))
		}
	}
	f.Fuzz(func(t *testing.T, rrtype uint16, data string) {
		if _, err := rdata.Check(rrtype, data); err != nil || zone.IsMetaType(rrtype) || len(data) > 60_000 {
			return
		}
		want := zone.Record{Owner: zt.Origin, Type: rrtype, TTL: 5, Data: data}
		if wire := pack(t, false, want); !bytes.HasSuffix(wire, want.AppendWire(nil)) {
			t.Fatalf("type %d with %x goes out as %x", rrtype, data, wire)
		}
		m, err := Unpack(pack(t, true, want, want))
		lab.Check(t, err)
		for _, rr := range m.Answer {
			if got, err := zone.FromMessage(rr); err != nil || got != want {
				t.Errorf("type %d with %x comes in as %x, %v", rrtype, data, got.Data, err)
			}
		}
	})
}

// No message causes a panic, and whatever comes of one can be stored.
func FuzzUnpack(f *testing.F) {
	random := rand.New(rand.NewPCG(15, 4))
	for _, r := range sampleRecords() {
		for wire := range lab.Mutants(random, pack(f, true, r, r), 5) {
			f.Add(wire)
		}
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		m, err := Unpack(wire)
		if err != nil {
			return
		}
		for _, rr := range m.Answer {
			r, err := zone.FromMessage(rr)
			if _, _, ok := zone.CutRecord(string(r.AppendWire(nil))); err == nil && !ok {
				t.Errorf("type %d with %x would not come back from a database", r.Type, r.Data)
			}
		}
	})
}

func TestAMessageThatEndsEarlyIsRefused(t *testing.T) {
	wire := pack(t, true, zt.Records(t, "a MX 1 a\na TXT x")...)
	for length := range len(wire) {
		if _, err := Unpack(wire[:length]); !errors.Is(err, ErrTruncated) {
			t.Errorf("%d of %d bytes give %v", length, len(wire), err)
		}
	}
}

func TestAPointerLoopIsMalformedData(t *testing.T) {
	wire := pack(t, false, zt.Records(t, "@ CNAME .")...)
	data := len(wire) - 1
	wire[data-1] = 2
	wire = append(wire[:data], 0xc0, byte(data))
	m, err := Unpack(wire)
	lab.Check(t, err)
	if _, err := zone.FromMessage(m.Answer[0]); err == nil || !strings.HasPrefix(err.Error(), "test. CNAME: the target is malformed") {
		t.Error(err)
	}
}

package xfr

import (
	"context"
	"errors"
	"fmt"

	"github.com/waypost-dns/waypost/internal/base/progress"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Request says which transfer to ask for.
type Request struct {
	Origin zone.Name
	// Have is the SOA of our copy, which makes the request an IXFR. The zero value asks for an AXFR.
	Have zone.Record
	// Limits bound the records that are received, whatever form they come in.
	Limits zone.Limits
}

func (r Request) isIncremental() bool { return r.Have.Type == dns.TypeSOA }

// message returns the message that asks for the transfer.
func (r Request) message() *dns.Msg {
	m := new(dns.Msg).SetAxfr(r.Origin.String())
	if r.isIncremental() {
		m.Question[0].Qtype = dns.TypeIXFR
		m.Ns = []dns.RR{r.Have.RR(m.Question[0].Name)}
	}
	return m
}

// Received is a complete and verified transfer.
type Received struct {
	Status
	// Kind is UpToDate if the server's serial is not later than ours. After an error, it is the form
	// that the transfer had turned out to have, if it got so far.
	Kind Kind
	// Zone is set if the transfer is Full.
	Zone *zone.Snapshot
	// Diffs is set if the transfer is Incremental. The oldest comes first.
	Diffs []zone.Diff
}

// Fetch transfers a zone from the server.
func (r Remote) Fetch(ctx context.Context, request Request) (Received, error) {
	ctx, cancel := context.WithTimeout(ctx, transferTimeout)
	defer cancel()

	m := request.message()
	askForExpire(m)
	got, err := r.fetchWith(ctx, m, request)
	if errors.Is(err, RcodeError(dns.RcodeFormatError)) {
		// This is how a server that knows no EDNS replies.
		return r.fetchWith(ctx, request.message(), request)
	}
	return got, err
}

func (r Remote) fetchWith(ctx context.Context, m *dns.Msg, request Request) (Received, error) {
	answer, err := r.ask(ctx, "tcp", m)
	if err != nil {
		return Received{}, err
	}
	return receive(ctx, answer, request)
}

// receive reads the reply to a request for a transfer.
func receive(ctx context.Context, answer *reply, request Request) (Received, error) {
	meter := progress.From(ctx).Start("Transferring "+request.Origin.String(), "records")
	in := &incoming{Request: request, meter: meter}
	in.next = in.takeFirst
	if err := in.readAll(answer); err != nil {
		return Received{Kind: in.got.Kind}, err
	}
	return in.got, nil
}

// An incoming is a state machine that reads the records of a transfer (RFC 5936, section 2.2; RFC 1995,
// section 4). A transfer has one of three forms, where SOA stands for the server's current one:
//
//	UpToDate     SOA
//	Full         SOA, all other records, SOA
//	Incremental  SOA, then for each difference: its old SOA, the deleted records, its new SOA and the
//	             added records; and at last SOA
type incoming struct {
	Request
	// next is the state: the method that takes the next record. It is nil once the transfer is over.
	next func(zone.Record) error
	got  Received
	// size measures the records so far.
	size  zone.Size
	meter *progress.Meter
	// soa is the first record.
	soa zone.Record
	// builder gathers the zone in a Full transfer.
	builder *zone.Builder
	// diff is the difference that is being read in an Incremental one.
	diff zone.Diff
}

// readAll reads messages until the transfer is over, and completes in.got.
func (in *incoming) readAll(answer *reply) error {
	for in.next != nil {
		m, err := answer.next()
		if err != nil {
			return err
		}
		if err := in.takeMessage(m); err != nil {
			return err
		}
	}
	if err := answer.verifier.Finish(); err != nil {
		return err
	}

	if in.got.Kind != Full {
		return nil
	}
	var err error
	in.got.Zone, err = in.builder.Snapshot()
	return err
}

func (in *incoming) takeMessage(m *dns.Msg) error {
	if m.Rcode != dns.RcodeSuccess {
		return RcodeError(m.Rcode)
	}
	if len(m.Answer) == 0 {
		return errors.New("a message has no records")
	}

	for _, rr := range m.Answer {
		if in.got.Kind == UpToDate {
			break // A server that knows no IXFR sends the whole zone all the same.
		}
		r, err := zone.FromMessage(rr)
		if err != nil {
			return err
		}
		r.TTL = zone.CleanTTL(r.TTL)
		if err := in.takeRecord(r, rr.Header().Class); err != nil {
			return fmt.Errorf("%s: %w", zone.Describe(r.Owner, r.Type), err)
		}
	}
	in.got.takeExpire(m)
	return nil
}

// takeRecord makes the checks that hold in every state, and then hands the record to the current one.
func (in *incoming) takeRecord(r zone.Record, class uint16) error {
	if in.next == nil {
		return errors.New("a record follows the final SOA")
	}
	// Checking before counting leaves out the final SOA, so a zone that is just at its limit fits.
	if err := in.Limits.Check(in.size); err != nil {
		return err
	}
	in.size.Add(r)
	in.meter.Step()

	hasBegun := in.soa.Type == dns.TypeSOA
	switch {
	case class != dns.ClassINET || zone.IsMetaType(r.Type):
		return errors.New("this class or type cannot be in the zone")
	case r.Type == dns.TypeSOA && !r.Owner.Equal(in.Origin):
		return errors.New("the SOA is not at the zone's apex")
	case hasBegun && !r.Owner.Within(in.Origin):
		return nil // Some servers add glue from outside the zone. BIND and Knot drop it too.
	}
	return in.next(r)
}

// takeFirst takes the SOA that starts the transfer.
func (in *incoming) takeFirst(r zone.Record) error {
	if r.Type != dns.TypeSOA {
		return errors.New("the transfer does not start with the SOA")
	}
	in.soa = r
	in.got.Status = statusOf(r)

	if in.isIncremental() && !zone.SerialAfter(r.Serial(), in.Have.Serial()) {
		in.got.Kind = UpToDate
		in.next = nil
		return nil
	}
	in.next = in.takeSecond
	return nil
}

// takeSecond takes the record that tells a Full transfer from an Incremental one.
func (in *incoming) takeSecond(r zone.Record) error {
	if in.isIncremental() && r.Type == dns.TypeSOA && r.Serial() != in.soa.Serial() {
		in.got.Kind = Incremental
		return in.startDiff(r, in.Have)
	}

	in.got.Kind = Full
	in.builder = zone.NewBuilder(in.Origin)
	in.next = in.takeZoneRecord
	if err := in.builder.Add(in.soa); err != nil {
		return err
	}
	return in.takeZoneRecord(r)
}

// takeZoneRecord takes a record of a Full transfer, or the SOA that ends it.
func (in *incoming) takeZoneRecord(r zone.Record) error {
	if r.Type == dns.TypeSOA {
		return in.takeLast(r)
	}
	return in.builder.Add(r)
}

// startDiff takes the old SOA of a difference, which must be the version that was reached before it.
func (in *incoming) startDiff(from, reached zone.Record) error {
	if from.Serial() != reached.Serial() {
		return fmt.Errorf("a difference starts at serial %d, not %d", from.Serial(), reached.Serial())
	}
	in.diff = zone.Diff{From: from}
	in.next = in.takeDeleted
	return nil
}

// takeDeleted takes a record that a difference deletes, or the new SOA that follows those.
func (in *incoming) takeDeleted(r zone.Record) error {
	if r.Type != dns.TypeSOA {
		in.diff.Deleted = append(in.diff.Deleted, r)
		return nil
	}
	if from := in.diff.From.Serial(); !zone.SerialAfter(r.Serial(), from) {
		return fmt.Errorf("a difference goes from serial %d to %d, which is not later", from, r.Serial())
	}
	in.diff.To = r
	in.next = in.takeAdded
	return nil
}

// takeAdded takes a record that a difference adds, or the SOA that follows those. That SOA starts the
// next difference, unless this one has reached the server's serial.
func (in *incoming) takeAdded(r zone.Record) error {
	if r.Type != dns.TypeSOA {
		in.diff.Added = append(in.diff.Added, r)
		return nil
	}
	in.got.Diffs = append(in.got.Diffs, in.diff)
	if in.diff.To.Serial() == in.soa.Serial() {
		return in.takeLast(r)
	}
	return in.startDiff(r, in.diff.To)
}

// takeLast takes the SOA that ends the transfer.
func (in *incoming) takeLast(r zone.Record) error {
	if r.Serial() != in.soa.Serial() {
		return fmt.Errorf("the transfer starts with serial %d and ends with %d", in.soa.Serial(), r.Serial())
	}
	in.next = nil
	return nil
}

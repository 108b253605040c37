package xfr

import (
	"context"
	"errors"
	"fmt"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Want is a request for a transfer.
type Want struct {
	Origin zone.Name
	// Have is the SOA of our copy, to ask for an IXFR. The zero value asks for an AXFR.
	Have zone.Record
	// Limits bound the records that are received, whatever form they come in.
	Limits zone.Limits
}

// Received is a complete and verified transfer.
type Received struct {
	Status
	// Kind is UpToDate if the server's serial is not later than ours. After an
	// error, it is the form that the transfer had turned out to have, if any.
	Kind  Kind
	Zone  *zone.Snapshot // if it is Full
	Diffs []zone.Diff    // if it is Incremental
}

// Fetch transfers a zone.
func (r Remote) Fetch(ctx context.Context, want Want) (Received, error) {
	ctx, cancel := context.WithTimeout(ctx, transferTimeout)
	defer cancel()
	answer, err := r.ask(ctx, "tcp", want.request())
	if err != nil {
		return Received{}, err
	}
	return receive(answer, want)
}

func (w Want) incremental() bool { return w.Have.Type == dns.TypeSOA }

func (w Want) request() *dns.Msg {
	m := new(dns.Msg).SetAxfr(w.Origin.String())
	if w.incremental() {
		m.Question[0].Qtype, m.Ns = dns.TypeIXFR, []dns.RR{w.Have.RR(m.Question[0].Name)}
	}
	return m
}

func receive(answer *reply, want Want) (Received, error) {
	in := &incoming{Want: want}
	in.take = in.first
	var err error
	for err == nil && in.take != nil {
		var m *dns.Msg
		m, err = answer.next()
		if err == nil {
			err = in.message(m)
		}
	}
	if err == nil {
		err = answer.verifier.Finish()
	}
	if err == nil && in.got.Kind == Full {
		in.got.Zone, err = in.builder.Snapshot()
	}
	if err != nil {
		return Received{Kind: in.got.Kind}, err
	}
	return in.got, nil
}

// incoming reads the records of a transfer (RFC 5936, section 2.2; RFC 1995, section 4).
type incoming struct {
	Want
	take    func(zone.Record) error // what to do with the next record; nil after the last
	got     Received
	size    zone.Size
	soa     zone.Record // the first record
	builder *zone.Builder
	diff    zone.Diff // the one being read
}

func (in *incoming) message(m *dns.Msg) error {
	if m.Rcode != dns.RcodeSuccess {
		return RcodeError(m.Rcode)
	}
	if len(m.Answer) == 0 {
		return errors.New("a message has no records")
	}
	for _, rr := range m.Answer {
		if in.got.Kind == UpToDate {
			break // a server that knows no IXFR sends the zone all the same
		}
		r, err := zone.FromMessage(rr)
		if err != nil {
			return err
		}
		r.TTL = zone.CleanTTL(r.TTL)
		if err := in.record(r, rr.Header().Class); err != nil {
			return fmt.Errorf("%s: %w", zone.Describe(r.Owner, r.Type), err)
		}
	}
	return nil
}

func (in *incoming) record(r zone.Record, class uint16) error {
	if in.take == nil {
		return errors.New("a record follows the final SOA")
	}
	// Counting behind by one leaves out the final SOA, so a zone at its limit fits.
	if err := in.Limits.Check(in.size); err != nil {
		return err
	}
	in.size.Add(r)
	switch {
	case class != dns.ClassINET || zone.IsMetaType(r.Type):
		return errors.New("this class or type cannot be in the zone")
	case r.Type == dns.TypeSOA && !r.Owner.Equal(in.Origin):
		return errors.New("the SOA is not at the zone's apex")
	case !r.Owner.Within(in.Origin) && in.soa.Type != 0:
		return nil // glue that some servers add; BIND and Knot drop it too
	}
	return in.take(r)
}

func (in *incoming) first(r zone.Record) error {
	if r.Type != dns.TypeSOA {
		return errors.New("the transfer does not start with the SOA")
	}
	in.soa, in.got.Status, in.take = r, statusOf(r), in.second
	if in.incremental() && !zone.SerialAfter(r.Serial(), in.Have.Serial()) {
		in.got.Kind, in.take = UpToDate, nil
	}
	return nil
}

func (in *incoming) second(r zone.Record) error {
	if in.incremental() && r.Type == dns.TypeSOA && r.Serial() != in.soa.Serial() {
		in.got.Kind = Incremental
		return in.startDiff(r, in.Have)
	}
	in.got.Kind, in.builder, in.take = Full, zone.NewBuilder(in.Origin), in.whole
	if err := in.builder.Add(in.soa); err != nil {
		return err
	}
	return in.whole(r)
}

func (in *incoming) whole(r zone.Record) error {
	if r.Type == dns.TypeSOA {
		return in.last(r)
	}
	return in.builder.Add(r)
}

func (in *incoming) startDiff(from, reached zone.Record) error {
	if from.Serial() != reached.Serial() {
		return fmt.Errorf("a difference starts at serial %d, not %d", from.Serial(), reached.Serial())
	}
	in.diff, in.take = zone.Diff{From: from}, in.deleted
	return nil
}

func (in *incoming) deleted(r zone.Record) error {
	if r.Type != dns.TypeSOA {
		in.diff.Deleted = append(in.diff.Deleted, r)
		return nil
	}
	if !zone.SerialAfter(r.Serial(), in.diff.From.Serial()) {
		return fmt.Errorf("a difference goes from serial %d to %d, which is not later", in.diff.From.Serial(), r.Serial())
	}
	in.diff.To, in.take = r, in.added
	return nil
}

func (in *incoming) added(r zone.Record) error {
	if r.Type != dns.TypeSOA {
		in.diff.Added = append(in.diff.Added, r)
		return nil
	}
	in.got.Diffs = append(in.got.Diffs, in.diff)
	if in.diff.To.Serial() == in.soa.Serial() {
		return in.last(r)
	}
	return in.startDiff(r, in.diff.To)
}

func (in *incoming) last(r zone.Record) error {
	if r.Serial() != in.soa.Serial() {
		return fmt.Errorf("the transfer starts with serial %d and ends with %d", in.soa.Serial(), r.Serial())
	}
	in.take = nil
	return nil
}

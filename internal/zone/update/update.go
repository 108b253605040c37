// Package update has the rules of dynamic updates, and the permissions that guard them. It does no
// I/O. Section numbers refer to RFC 2136. Where that leaves room, the package does as BIND 9.18 does.
//
// [CheckZone], [Parse] and [Rights.Authorise] need no zone data, so they run before a request waits
// for its turn. [Request.Apply] then runs in a transaction. [New] builds a request that does not come
// from a DNS message.
package update

import (
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Request is an UPDATE whose update section is well formed.
type Request struct {
	origin        zone.Name
	prerequisites []dns.RR
	operations    []operation
	// strict makes an error of any operation that RFC 2136 would ignore.
	strict bool
}

// An action is one of the four kinds of operation (section 2.5).
type action uint8

const (
	addRecord action = iota
	deleteRecord
	deleteRRset
	deleteName
)

// An operation is one record of the update section. It has RDATA only if it adds or deletes a single
// record.
type operation struct {
	action action
	zone.Record
}

// CheckZone checks the zone section (section 3.1). An error is an *Error.
func CheckZone(m *dns.Msg, origin zone.Name) error {
	if len(m.Question) != 1 || m.Question[0].Qtype != dns.TypeSOA {
		return malformed("the zone section must hold one name, of type SOA")
	}
	section := m.Question[0]
	name, err := zone.ParseName(section.Name)
	if err != nil || !name.Equal(origin) || section.Qclass != dns.ClassINET {
		return newError(dns.RcodeNotAuth, dns.ExtendedErrorCodeNotAuthoritative,
			"%s is not a zone that takes updates here", section.Name)
	}
	return nil
}

// Parse prescans the update section (section 3.4.1) of a message that came off
// the wire. An error is an *Error.
func Parse(m *dns.Msg, origin zone.Name, maxRecords int) (*Request, error) {
	if n := len(m.Answer) + len(m.Ns); n > maxRecords {
		return nil, Refuse("the update has %d records, and max_update_records is %d", n, maxRecords)
	}

	r := &Request{origin: origin, prerequisites: m.Answer, operations: make([]operation, len(m.Ns))}
	for i, rr := range m.Ns {
		var err error
		r.operations[i], err = r.parseOperation(rr)
		if err != nil {
			return nil, err
		}
	}
	return r, nil
}

func (r *Request) parseOperation(rr dns.RR) (operation, error) {
	h := rr.Header()
	owner, err := r.parseOwner(h)
	if err != nil {
		return operation{}, err
	}
	op := operation{Record: zone.Record{Owner: owner, Type: h.Rrtype}}
	switch h.Class {
	case dns.ClassINET:
		op.action = addRecord
	case dns.ClassNONE:
		op.action = deleteRecord
	case dns.ClassANY:
		op.action = deleteRRset
		if h.Rrtype == dns.TypeANY {
			op.action = deleteName
		}
	default:
		return op, malformed("%s: class %s has no meaning in an update", op, dns.Class(h.Class))
	}

	if op.action != addRecord && h.Ttl != 0 {
		return op, malformed("%s: a deletion must have TTL 0", op)
	}
	if h.Class == dns.ClassANY && h.Rdlength != 0 {
		return op, malformed("%s: the deletion of an RRset must have no data", op)
	}
	if err := op.checkType(); err != nil {
		return op, err
	}
	if h.Class == dns.ClassANY {
		return op, nil
	}

	op.Record, err = zone.FromMessage(rr)
	if err != nil {
		return op, malformed("%v", err)
	}
	if objection := op.Objection(); objection != nil && op.action == addRecord {
		return op, malformed("%s: %v", op, objection)
	}
	op.TTL = zone.CleanTTL(op.TTL)
	return op, nil
}

// parseOwner returns the owner of a record, which must be within the zone.
func (r *Request) parseOwner(h *dns.RR_Header) (zone.Name, error) {
	name, err := zone.ParseName(h.Name)
	if err != nil {
		return "", malformed("%v", err)
	}
	if !name.Within(r.origin) {
		return "", r.outsideZoneError(name)
	}
	return name, nil
}

func (r *Request) outsideZoneError(name zone.Name) error {
	return fail(dns.RcodeNotZone, "%s is outside the zone %s", name, r.origin)
}

// checkType refuses the types that no update may write.
func (op operation) checkType() error {
	switch {
	case zone.IsMetaType(op.Type) && op.action != deleteName:
		return malformed("%s: this type cannot be in a zone", op)
	case zone.IsSignerType(op.Type):
		return Refuse("%s: only a DNSSEC signer writes records of this type", op)
	}
	return nil
}

func (op operation) String() string { return zone.Describe(op.Owner, op.Type) }

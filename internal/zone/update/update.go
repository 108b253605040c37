// Package update has the rules of RFC 2136 and the permissions that guard them.
// It does no I/O. Where the RFC leaves room, it does as BIND 9.18 does.
//
// [Parse] and [Rights.Authorise] need no zone data, so they run before a request
// waits for its turn. [Request.Apply] then runs in a transaction.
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
	strict        bool // what RFC 2136 ignores is an error
}

type action uint8

const (
	addRecord action = iota
	deleteRecord
	deleteRRset
	deleteName
)

// An operation has RDATA only if it adds or deletes one record.
type operation struct {
	action action
	zone.Record
}

// CheckZone checks the zone section (section 3.1). An error is an *Error.
func CheckZone(m *dns.Msg, origin zone.Name) error {
	if len(m.Question) != 1 || m.Question[0].Qtype != dns.TypeSOA {
		return malformed("the zone section must hold one name, of type SOA")
	}
	name, err := zone.ParseName(m.Question[0].Name)
	if err != nil || !name.Equal(origin) || m.Question[0].Qclass != dns.ClassINET {
		return reject(dns.RcodeNotAuth, dns.ExtendedErrorCodeNotAuthoritative,
			"%s is not a zone that takes updates here", m.Question[0].Name)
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
	owner, err := r.owner(h)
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

	switch err := op.checkType(); {
	case op.action != addRecord && h.Ttl != 0:
		return op, malformed("%s: a deletion must have TTL 0", op)
	case h.Class == dns.ClassANY && h.Rdlength != 0:
		return op, malformed("%s: the deletion of an RRset must have no data", op)
	case err != nil || h.Class == dns.ClassANY:
		return op, err
	}
	op.Record, err = zone.FromMessage(rr)
	if err != nil {
		return op, malformed("%v", err)
	}
	op.TTL = zone.CleanTTL(op.TTL)
	return op, nil
}

func (r *Request) owner(h *dns.RR_Header) (zone.Name, error) {
	name, err := zone.ParseName(h.Name)
	if err != nil {
		return "", malformed("%v", err)
	}
	if !name.Within(r.origin) {
		return "", r.outside(name)
	}
	return name, nil
}

func (r *Request) outside(name zone.Name) error {
	return fail(dns.RcodeNotZone, "%s is outside the zone %s", name, r.origin)
}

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

package update

import (
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// New starts a request that is built in code, and does not come from a DNS message. Such a request is
// strict: an operation that RFC 2136 would ignore, such as adding a CNAME beside other data, makes it
// fail.
func New(origin zone.Name) *Request { return &Request{origin: origin, strict: true} }

// Add makes the request add a record. An error is an *Error.
func (r *Request) Add(record zone.Record) error { return r.addOperation(addRecord, record) }

// Delete makes the request delete a record. An error is an *Error.
func (r *Request) Delete(record zone.Record) error { return r.addOperation(deleteRecord, record) }

// DeleteRRset makes the request delete the records of a type, or with type ANY all records of the
// name. An error is an *Error.
func (r *Request) DeleteRRset(owner zone.Name, rrtype uint16) error {
	record := zone.Record{Owner: owner, Type: rrtype}
	if rrtype == dns.TypeANY {
		return r.addOperation(deleteName, record)
	}
	return r.addOperation(deleteRRset, record)
}

func (r *Request) addOperation(a action, record zone.Record) error {
	op := operation{action: a, Record: record}
	if !op.Owner.Within(r.origin) {
		return r.outsideZoneError(op.Owner)
	}
	if err := op.checkType(); err != nil {
		return err
	}
	r.operations = append(r.operations, op)
	return nil
}

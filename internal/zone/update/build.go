package update

import (
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// New starts a request that comes from no DNS message. An operation that RFC 2136
// would ignore, such as adding a CNAME beside other data, makes it fail.
func New(origin zone.Name) *Request { return &Request{origin: origin, strict: true} }

// Add adds a record. An error is an *Error.
func (r *Request) Add(record zone.Record) error { return r.append(addRecord, record) }

// Delete deletes a record. An error is an *Error.
func (r *Request) Delete(record zone.Record) error { return r.append(deleteRecord, record) }

// DeleteRRset deletes the records of a type, or with ANY all of a name. An error is an *Error.
func (r *Request) DeleteRRset(owner zone.Name, rrtype uint16) error {
	if rrtype == dns.TypeANY {
		return r.append(deleteName, zone.Record{Owner: owner, Type: rrtype})
	}
	return r.append(deleteRRset, zone.Record{Owner: owner, Type: rrtype})
}

func (r *Request) append(a action, record zone.Record) error {
	op := operation{a, record}
	if !op.Owner.Within(r.origin) {
		return r.outside(op.Owner)
	}
	err := op.checkType()
	if err == nil {
		r.operations = append(r.operations, op)
	}
	return err
}

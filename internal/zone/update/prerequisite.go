package update

import (
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// checkPrerequisites is section 3.2. Names are literal: a wildcard satisfies
// nothing, and an empty non-terminal is not in use.
func (r *Request) checkPrerequisites(txn *zone.Txn) error {
	var values []zone.Record
	for _, rr := range r.prerequisites {
		h := rr.Header()
		if h.Ttl != 0 {
			return malformed("%s: a prerequisite must have TTL 0", h.Name)
		}
		owner, err := r.owner(h)
		if err != nil {
			return err
		}
		switch h.Class {
		case dns.ClassANY, dns.ClassNONE:
			if err := checkExistence(txn, owner, h); err != nil {
				return err
			}
		case dns.ClassINET:
			value, err := zone.FromMessage(rr)
			if err != nil {
				return malformed("%v", err)
			}
			values = append(values, value)
		default:
			return malformed("%s: class %s has no meaning in a prerequisite", owner, dns.Class(h.Class))
		}
	}
	return checkValues(txn, values)
}

func checkExistence(txn *zone.Txn, owner zone.Name, h *dns.RR_Header) error {
	if h.Rdlength != 0 {
		return malformed("%s: a prerequisite of class %s must have no data", owner, dns.Class(h.Class))
	}
	exists := false
	for set := range txn.RRsets(owner) {
		exists = exists || h.Rrtype == dns.TypeANY || h.Rrtype == set.Type
	}
	switch wanted := h.Class == dns.ClassANY; {
	case exists == wanted:
		return nil
	case h.Rrtype == dns.TypeANY && wanted:
		return fail(dns.RcodeNameError, "prerequisite failed: %s is not in use", owner)
	case h.Rrtype == dns.TypeANY:
		return fail(dns.RcodeYXDomain, "prerequisite failed: %s is in use", owner)
	case wanted:
		return fail(dns.RcodeNXRrset, "prerequisite failed: %s does not exist", zone.Describe(owner, h.Rrtype))
	}
	return fail(dns.RcodeYXRrset, "prerequisite failed: %s exists", zone.Describe(owner, h.Rrtype))
}

// checkValues requires each RRset that values mention to have those records and
// no others.
func checkValues(txn *zone.Txn, values []zone.Record) error {
	type setID struct {
		owner  zone.Name
		rrtype uint16
	}
	matched := make(map[setID]map[string]bool)
	for _, v := range values {
		stored, ok := txn.Get(v.Owner, v.Type).Find(v.Data)
		if !ok {
			return differentValues(v)
		}
		id := setID{v.Owner.Lower(), v.Type}
		if matched[id] == nil {
			matched[id] = make(map[string]bool)
		}
		matched[id][stored] = true
	}
	for _, v := range values {
		if len(matched[setID{v.Owner.Lower(), v.Type}]) != txn.Get(v.Owner, v.Type).Len() {
			return differentValues(v)
		}
	}
	return nil
}

func differentValues(v zone.Record) error {
	return fail(dns.RcodeNXRrset, "prerequisite failed: %s does not have exactly the given records", zone.Describe(v.Owner, v.Type))
}

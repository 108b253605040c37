package update

import (
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// checkPrerequisites checks the prerequisite section against the zone (section 3.2). Names are taken
// literally: a wildcard satisfies nothing, and an empty non-terminal is not in use.
func (r *Request) checkPrerequisites(txn *zone.Txn) error {
	var values []zone.Record
	for _, rr := range r.prerequisites {
		h := rr.Header()
		if h.Ttl != 0 {
			return malformed("%s: a prerequisite must have TTL 0", h.Name)
		}
		owner, err := r.parseOwner(h)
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

// checkExistence checks a prerequisite that an RRset exists (class ANY) or does not (class NONE).
// With type ANY, it is about the whole name.
func checkExistence(txn *zone.Txn, owner zone.Name, h *dns.RR_Header) error {
	if h.Rdlength != 0 {
		return malformed("%s: a prerequisite of class %s must have no data", owner, dns.Class(h.Class))
	}

	exists := false
	for set := range txn.RRsets(owner) {
		if h.Rrtype == dns.TypeANY || h.Rrtype == set.Type {
			exists = true
		}
	}

	mustExist := h.Class == dns.ClassANY
	switch {
	case exists == mustExist:
		return nil
	case h.Rrtype == dns.TypeANY && mustExist:
		return fail(dns.RcodeNameError, "prerequisite failed: %s is not in use", owner)
	case h.Rrtype == dns.TypeANY:
		return fail(dns.RcodeYXDomain, "prerequisite failed: %s is in use", owner)
	case mustExist:
		return fail(dns.RcodeNXRrset, "prerequisite failed: %s does not exist", zone.Describe(owner, h.Rrtype))
	}
	return fail(dns.RcodeYXRrset, "prerequisite failed: %s exists", zone.Describe(owner, h.Rrtype))
}

// An rrsetID names an RRset. The owner is in lower case.
type rrsetID struct {
	owner  zone.Name
	rrtype uint16
}

func rrsetOf(r zone.Record) rrsetID { return rrsetID{owner: r.Owner.Lower(), rrtype: r.Type} }

// checkValues requires each RRset that the values mention to have those records and no others.
func checkValues(txn *zone.Txn, values []zone.Record) error {
	// The values may repeat a record, even in another spelling, so it is the zone's records that are
	// counted.
	matched := make(map[rrsetID]map[string]bool)
	for _, value := range values {
		stored, ok := txn.Get(value.Owner, value.Type).Find(value.Data)
		if !ok {
			return differentValuesError(value)
		}
		id := rrsetOf(value)
		if matched[id] == nil {
			matched[id] = make(map[string]bool)
		}
		matched[id][stored] = true
	}

	for _, value := range values {
		if len(matched[rrsetOf(value)]) != txn.Get(value.Owner, value.Type).Len() {
			return differentValuesError(value)
		}
	}
	return nil
}

func differentValuesError(value zone.Record) error {
	rrset := zone.Describe(value.Owner, value.Type)
	return fail(dns.RcodeNXRrset, "prerequisite failed: %s does not have exactly the given records", rrset)
}

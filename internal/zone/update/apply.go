package update

import (
	"fmt"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Apply checks the prerequisites and makes the edits (section 3.4.2). It moves
// the serial only if the request sets a later SOA. After an error, which is an
// *Error, the transaction must be dropped.
func (r *Request) Apply(txn *zone.Txn) error {
	if err := r.checkPrerequisites(txn); err != nil {
		return err
	}
	signers := func(owner zone.Name, rrtype uint16) bool {
		return txn.Base().Signed() && zone.SignerOwns(owner, rrtype, r.origin)
	}
	for _, op := range r.operations {
		if signers(op.Owner, op.Type) {
			return Refuse("%s: in a signed zone, only the signer writes these records", op)
		}
		switch op.action {
		case addRecord:
			if err := r.add(txn, op.Record); err != nil {
				return Refuse("%v", err)
			}
		case deleteRecord:
			if !r.protects(op.Owner, op.Type) || op.Type == dns.TypeNS && txn.Get(op.Owner, op.Type).Len() > 1 {
				txn.Delete(op.Record)
			} else if r.strict {
				return Refuse("%s: the zone cannot do without this record", op)
			}
		case deleteRRset, deleteName:
			if r.strict && r.protects(op.Owner, op.Type) {
				return Refuse("%s: the zone cannot do without these records", op)
			}
			for set := range txn.RRsets(op.Owner) {
				if (op.action == deleteName || set.Type == op.Type) && !r.protects(op.Owner, set.Type) && !signers(op.Owner, set.Type) {
					txn.DeleteRRset(op.Owner, set.Type)
				}
			}
		}
	}
	if from, to := txn.Base().Serial(), txn.SOA().Serial(); to != from && !zone.SerialAfter(to, from) {
		return Refuse("its SOA records together take the serial from %d to %d, which is not later", from, to)
	}
	if err := r.checkNameServers(txn); err != nil {
		return err
	}
	r.dropOrphanedDS(txn)
	return nil
}

// protects reports whether an RRset must never become empty.
func (r *Request) protects(owner zone.Name, rrtype uint16) bool {
	return (rrtype == dns.TypeSOA || rrtype == dns.TypeNS) && owner.Equal(r.origin)
}

func (r *Request) add(txn *zone.Txn, record zone.Record) error {
	if why := r.skips(txn, record); why != "" && r.strict {
		return fmt.Errorf("%s: %s", zone.Describe(record.Owner, record.Type), why)
	} else if why != "" {
		return nil
	}
	existing := txn.Get(record.Owner, record.Type)
	if stored, ok := existing.Find(record.Data); ok && existing.TTL == record.TTL && existing.Owner == record.Owner {
		record.Data = stored // the case of a name inside RDATA alone is no change
	}
	if zone.IsSingleton(record.Type) {
		return txn.Replace(record)
	}
	if record.Type == typeWKS {
		for old := range existing.Records() {
			if sameService(old.Data, record.Data) {
				txn.Delete(old)
			}
		}
	}
	return txn.Add(record)
}

// skips says why an addition is one of those that RFC 2136 ignores, or returns "".
func (r *Request) skips(txn *zone.Txn, record zone.Record) (why string) {
	for set := range txn.RRsets(record.Owner) {
		if zone.Conflicts(set.Type, record.Type) {
			return "a CNAME cannot share its name with other data"
		}
	}
	if record.Type == dns.TypeSOA && (!record.Owner.Equal(r.origin) || !zone.SerialAfter(record.Serial(), txn.SOA().Serial())) {
		return "an SOA must be at the apex, and have a later serial"
	}
	fault, _ := zone.RRset{Owner: record.Owner, Type: record.Type}.Fault(r.origin)
	return fault.Reason
}

const typeWKS = 11

// sameService compares the address and protocol of two WKS records.
func sameService(a, b string) bool {
	const addressAndProtocol = 5
	return len(a) >= addressAndProtocol && len(b) >= addressAndProtocol && a[:addressAndProtocol] == b[:addressAndProtocol]
}

// dropOrphanedDS removes DS records that the request left without a delegation.
func (r *Request) dropOrphanedDS(txn *zone.Txn) {
	for _, op := range r.operations {
		if (op.Type == dns.TypeNS || op.Type == dns.TypeDS) && txn.Get(op.Owner, dns.TypeNS).Empty() {
			txn.DeleteRRset(op.Owner, dns.TypeDS)
		}
	}
}

// checkNameServers refuses to leave one of the zone's own name servers without
// an address. A fault that the zone already had blocks nothing.
func (r *Request) checkNameServers(txn *zone.Txn) error {
	before := txn.Base()
	for ns := range txn.Get(r.origin, dns.TypeNS).Records() {
		host := zone.Name(ns.Data)
		if !host.Within(r.origin) || !txn.Snapshot().LacksAddress(host) {
			continue
		}
		if _, wasServer := before.Get(r.origin, dns.TypeNS).Find(ns.Data); !wasServer || !before.LacksAddress(host) {
			return Refuse("the zone's name server %s would have no address", host)
		}
	}
	return nil
}

package update

import (
	"fmt"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// typeWKS is the type of well-known services (RFC 1035), for which miekg/dns has no constant.
	typeWKS = 11
	// wksServiceLen is the length of the address and the protocol that start the RDATA of a WKS.
	wksServiceLen = 5
)

// Apply checks the prerequisites and makes the edits (section 3.4.2). It moves the serial only if the
// request sets a later SOA. After an error, which is an *Error, the transaction must be dropped.
func (r *Request) Apply(txn *zone.Txn) error {
	if err := r.checkPrerequisites(txn); err != nil {
		return err
	}
	for _, op := range r.operations {
		if err := r.applyOperation(txn, op); err != nil {
			return err
		}
	}

	if err := checkSerial(txn); err != nil {
		return err
	}
	if err := r.checkNameServers(txn); err != nil {
		return err
	}
	r.dropOrphanedDS(txn)
	return nil
}

func (r *Request) applyOperation(txn *zone.Txn, op operation) error {
	if r.belongsToSigner(txn, op.Owner, op.Type) {
		return Refuse("%s: in a signed zone, only the signer writes these records", op)
	}
	switch op.action {
	case addRecord:
		if err := r.applyAdd(txn, op.Record); err != nil {
			return Refuse("%v", err)
		}
	case deleteRecord:
		return r.applyDeleteRecord(txn, op)
	case deleteRRset, deleteName:
		return r.applyDeleteRRsets(txn, op)
	}
	return nil
}

// belongsToSigner reports whether the zone is signed, and an RRset is one that only its signer writes.
func (r *Request) belongsToSigner(txn *zone.Txn, owner zone.Name, rrtype uint16) bool {
	return txn.Base().Signed() && zone.SignerOwns(owner, rrtype, r.origin)
}

// isEssential reports whether an RRset must never become empty, which is so for the zone's own SOA
// and NS records.
func (r *Request) isEssential(owner zone.Name, rrtype uint16) bool {
	return (rrtype == dns.TypeSOA || rrtype == dns.TypeNS) && owner.Equal(r.origin)
}

// applyDeleteRecord deletes one record, unless it would be the last of an essential RRset.
func (r *Request) applyDeleteRecord(txn *zone.Txn, op operation) error {
	if r.isEssential(op.Owner, op.Type) {
		hasOtherServer := op.Type == dns.TypeNS && txn.Get(op.Owner, op.Type).Len() > 1
		if !hasOtherServer {
			if r.strict {
				return Refuse("%s: the zone cannot do without this record", op)
			}
			return nil
		}
	}
	txn.Delete(op.Record)
	return nil
}

// applyDeleteRRsets deletes one RRset or all of a name. It spares those that are essential, and
// those that belong to the signer.
func (r *Request) applyDeleteRRsets(txn *zone.Txn, op operation) error {
	if r.strict && r.isEssential(op.Owner, op.Type) {
		return Refuse("%s: the zone cannot do without these records", op)
	}
	for set := range txn.RRsets(op.Owner) {
		isMeant := op.action == deleteName || set.Type == op.Type
		if isMeant && !r.isEssential(op.Owner, set.Type) && !r.belongsToSigner(txn, op.Owner, set.Type) {
			txn.DeleteRRset(op.Owner, set.Type)
		}
	}
	return nil
}

// applyAdd adds one record, in the place of any that it supersedes (section 3.4.2.2).
func (r *Request) applyAdd(txn *zone.Txn, record zone.Record) error {
	if why := r.reasonToIgnore(txn, record); why != "" {
		if r.strict {
			return fmt.Errorf("%s: %s", zone.Describe(record.Owner, record.Type), why)
		}
		return nil
	}

	// If nothing differs but the case of a name inside the RDATA, that is no change.
	existing := txn.Get(record.Owner, record.Type)
	stored, isPresent := existing.Find(record.Data)
	if isPresent && existing.TTL == record.TTL && existing.Owner == record.Owner {
		record.Data = stored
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

// reasonToIgnore says why an addition is one of those that RFC 2136 ignores, or returns "".
func (r *Request) reasonToIgnore(txn *zone.Txn, record zone.Record) string {
	for set := range txn.RRsets(record.Owner) {
		if zone.Conflicts(set.Type, record.Type) {
			return "a CNAME cannot share its name with other data"
		}
	}
	if record.Type == dns.TypeSOA {
		if !record.Owner.Equal(r.origin) || !zone.SerialAfter(record.Serial(), txn.SOA().Serial()) {
			return "an SOA must be at the apex, and have a later serial"
		}
	}
	fault, _ := zone.RRset{Owner: record.Owner, Type: record.Type}.Fault(r.origin)
	return fault.Reason
}

// sameService reports whether the RDATA of two WKS records has the same address and protocol.
func sameService(a, b string) bool {
	return len(a) >= wksServiceLen && len(b) >= wksServiceLen && a[:wksServiceLen] == b[:wksServiceLen]
}

// checkSerial refuses a request whose SOA records each raise the serial, but together take it so far
// that it wraps to an earlier one.
func checkSerial(txn *zone.Txn) error {
	from := txn.Base().Serial()
	to := txn.SOA().Serial()
	if to != from && !zone.SerialAfter(to, from) {
		return Refuse("its SOA records together take the serial from %d to %d, which is not later", from, to)
	}
	return nil
}

// checkNameServers refuses to leave one of the zone's own name servers without an address. A fault
// that the zone had before blocks nothing.
func (r *Request) checkNameServers(txn *zone.Txn) error {
	before := txn.Base()
	for ns := range txn.Get(r.origin, dns.TypeNS).Records() {
		host := zone.Name(ns.Data)
		if !host.Within(r.origin) || !txn.Snapshot().LacksAddress(host) {
			continue
		}
		_, wasServer := before.Get(r.origin, dns.TypeNS).Find(ns.Data)
		if !wasServer || !before.LacksAddress(host) {
			return Refuse("the zone's name server %s would have no address", host)
		}
	}
	return nil
}

// dropOrphanedDS removes the DS records that the request has left without a delegation.
func (r *Request) dropOrphanedDS(txn *zone.Txn) {
	for _, op := range r.operations {
		touchesDelegation := op.Type == dns.TypeNS || op.Type == dns.TypeDS
		if touchesDelegation && txn.Get(op.Owner, dns.TypeNS).Empty() {
			txn.DeleteRRset(op.Owner, dns.TypeDS)
		}
	}
}

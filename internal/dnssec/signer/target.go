package signer

import (
	"fmt"
	"slices"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/zone"
)

// maxKeyTTL limits the TTL that a zone's first DNSKEY set takes from the SOA.
const maxKeyTTL = 3600

// This RDATA asks the parent to delete the DS (RFC 8078, section 4).
const (
	deleteCDS     = "\x00\x00\x00\x00\x00" // 0 0 0 00
	deleteCDNSKEY = "\x00\x00\x03\x00\x00" // 0 3 0 AA==
)

// A target is what a zone should have, given the state of its keys.
type target struct {
	signer *Signer
	// keyRecords has the DNSKEY, CDS and CDNSKEY records for the apex, which all have keyTTL.
	keyRecords []zone.Record
	keyTTL     uint32
	// announcement tells the operator what the parent's DS should be.
	announcement string
}

func (t *target) addKeyRecord(rrtype uint16, data string) {
	t.keyRecords = append(t.keyRecords, zone.Record{Owner: t.signer.origin, Type: rrtype, TTL: t.keyTTL, Data: data})
}

// target works out what the zone should have, after the keys have been moved on.
func (r *rollover) target() target {
	t := target{signer: r.newSigner(), keyTTL: r.keyTTL()}
	r.addDNSKEYs(&t)
	r.addSignalsToParent(&t)
	return t
}

// newSigner gives the keys their roles.
func (r *rollover) newSigner() *Signer {
	ksks := r.ring.KSKs(r.now)
	s := &Signer{origin: r.zone.Origin(), keySetKeys: ksks, validity: r.Validity, now: r.Now}
	for _, algorithm := range r.algorithms() {
		if zsks := r.zsks(algorithm, r.isActive); len(zsks) > 0 {
			s.dataKeys = append(s.dataKeys, zsks...)
			continue
		}
		// Until an algorithm has a zone-signing key, its key-signing keys do that work too.
		for _, ksk := range ksks {
			if ksk.Algorithm == algorithm {
				s.dataKeys = append(s.dataKeys, ksk)
			}
		}
	}
	return s
}

// keyTTL returns the TTL of the key sets. A zone that is signed keeps the one that it has.
func (r *rollover) keyTTL() uint32 {
	if r.zone.Signed() {
		return r.zone.Get(r.zone.Origin(), dns.TypeDNSKEY).TTL
	}
	return min(r.zone.SOA().TTL, maxKeyTTL)
}

// addDNSKEYs adds the keys that the key files put in the zone, and those that must stay for a while.
func (r *rollover) addDNSKEYs(t *target) {
	algorithms := r.algorithms()
	wanted := r.ring.Select(func(key *keyring.Key) bool {
		return key.Published(r.now) && slices.Contains(algorithms, key.Algorithm)
	})
	wanted = append(wanted, t.signer.keySetKeys...)

	for _, key := range wanted {
		t.addKeyRecord(dns.TypeDNSKEY, key.Data)
		switch {
		case hasKey(t.signer.dataKeys, key.ID):
			delete(r.deadlines, cacheWait{key.ID, signaturesGone})
		case key.IsKSK():
			// Start the wait now, so that it is over by the time that the key is to leave.
			r.trackSignatures(key.ID)
		}
	}

	// A key that is no longer wanted stays while caches may have its signatures, unless its whole
	// algorithm is going.
	if !r.zone.Signed() {
		return
	}
	for record := range r.zone.Get(r.zone.Origin(), dns.TypeDNSKEY).Records() {
		id := keyring.IDOf(record)
		if !hasKey(wanted, id) && slices.Contains(algorithms, id.Algorithm) && !r.canLeaveZone(id) {
			t.addKeyRecord(dns.TypeDNSKEY, record.Data)
		}
	}
}

// addSignalsToParent adds the CDS and CDNSKEY records, and the announcement that says the same to the
// operator.
func (r *rollover) addSignalsToParent(t *target) {
	if r.Withdraw {
		t.addKeyRecord(dns.TypeCDS, deleteCDS)
		t.addKeyRecord(dns.TypeCDNSKEY, deleteCDNSKEY)
		const format = "The parent of %s is asked to delete its DS; keep signing until that has left caches"
		t.announcement = fmt.Sprintf(format, r.zone.Origin())
		return
	}

	anchor := r.ring.Anchor(r.now)
	if !r.isDSSafe(anchor) {
		const format = "Give the parent no new DS yet, as caches may lack the signatures; it will be %s"
		t.announcement = fmt.Sprintf(format, anchor.DSLine())
		return
	}
	ds, _ := zone.FromRR(anchor.DS()) // The record is valid, since miekg/dns has made it.
	t.addKeyRecord(dns.TypeCDS, ds.Data)
	t.addKeyRecord(dns.TypeCDNSKEY, anchor.Data)

	lead := "The DS for the parent is "
	if r.ring.RolloverStage(r.now) == keyring.AwaitingDS {
		lead = "Give the parent this DS in place of the old one, and then run waypost ksk confirm: "
	}
	t.announcement = lead + anchor.DSLine()
}

// isDSSafe reports whether a DS for a key would break no validation (RFC 7344, section 4.1). In a zone's
// first signing, that is once no cache has an answer from before the key came. A CDS in the zone shows that
// this wait is past, also after a restart, and from then on the rollovers see to the safety of each new key.
func (r *rollover) isDSSafe(anchor *keyring.Key) bool {
	offered := r.zone.Get(r.zone.Origin(), dns.TypeCDS)
	if r.zone.Signed() && !offered.Empty() && offered.First().Data != deleteCDS {
		return true
	}
	plannedForLater := anchor.Time(keyring.SyncPublish).After(r.now)
	return !plannedForLater && r.waitIsOver(anchor.ID, signaturesKnown)
}

// publish puts the key sets at the apex. If other keys are to sign them than before, it deletes their
// signatures, so that they are signed anew.
func (t *target) publish(txn *zone.Txn, now time.Time) error {
	origin := t.signer.origin
	for _, rrtype := range []uint16{dns.TypeDNSKEY, dns.TypeCDS, dns.TypeCDNSKEY} {
		txn.DeleteRRset(origin, rrtype)
		if !madeByExactly(txn.Signatures(origin, rrtype), t.signer.keySetKeys, now) {
			txn.DeleteSignatures(origin, rrtype)
		}
	}
	for _, r := range t.keyRecords {
		if err := txn.Add(r); err != nil {
			return err
		}
	}
	return nil
}

// madeByExactly reports whether there are as many signatures as keys, and none is from another key.
func madeByExactly(signatures zone.RRset, keys []*keyring.Key, now time.Time) bool {
	for r := range signatures.Records() {
		if id, _ := parseRRSIG(r, now); !hasKey(keys, id) {
			return false
		}
	}
	return signatures.Len() == len(keys)
}

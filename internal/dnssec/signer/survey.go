package signer

import (
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/zone"
)

// maxDue limits how many RRsets a survey lists for renewal, and so bounds its memory.
const maxDue = 1 << 20

// A survey sums up the signatures of a zone.
type survey struct {
	// earliestExpiry is zero if there are no signatures.
	earliestExpiry time.Time
	// dataKeys has the keys that have signed anything other than the key sets.
	dataKeys map[keyring.ID]bool
	// maxTTL is the longest TTL in the zone.
	maxTTL time.Duration
	// due lists up to maxDue RRsets whose signatures should be renewed.
	due []rrsetID
}

// An rrsetID names an RRset.
type rrsetID struct {
	owner  zone.Name
	rrtype uint16
}

// takeSurvey reads a whole zone. It asks isDue which signatures should be renewed.
func takeSurvey(z *zone.Snapshot, now time.Time, isDue func(key keyring.ID, expiry time.Time) bool) survey {
	s := survey{dataKeys: make(map[keyring.ID]bool)}
	var maxTTL uint32
	wantedChainTTL := chainTTL(z.SOA())
	for set := range z.RRsets() {
		maxTTL = max(maxTTL, set.TTL)
		if set.Type != dns.TypeRRSIG {
			continue
		}

		// A link of the chain is also renewed if a change of the SOA has left it with the wrong TTL.
		covered := set.Covered()
		renew := !isData(covered) && set.TTL != wantedChainTTL
		for r := range set.Records() {
			key, expiry := parseRRSIG(r, now)
			s.earliestExpiry = earlier(s.earliestExpiry, expiry)
			if !isKeySet(set.Owner, covered, z.Origin()) {
				s.dataKeys[key] = true
			}
			renew = renew || isDue(key, expiry)
		}
		if renew && len(s.due) < maxDue {
			s.due = append(s.due, rrsetID{owner: set.Owner, rrtype: covered})
		}
	}
	s.maxTTL = time.Duration(maxTTL) * time.Second
	return s
}

// earlier returns the earlier of two times, where a zero soFar stands for none.
func earlier(soFar, t time.Time) time.Time {
	if soFar.IsZero() || t.Before(soFar) {
		return t
	}
	return soFar
}

// EarliestExpiry returns when the first of a zone's signatures expires, or the zero time if it has
// none. It has to read the whole zone.
func EarliestExpiry(z *zone.Snapshot, now time.Time) time.Time {
	if !z.Signed() {
		return time.Time{}
	}
	noneIsDue := func(keyring.ID, time.Time) bool { return false }
	return takeSurvey(z, now, noneIsDue).earliestExpiry
}

// ApexExpiry is like EarliestExpiry, but looks only at the apex, and so is quick.
func ApexExpiry(z *zone.Snapshot, now time.Time) time.Time {
	var earliest time.Time
	for set := range z.Node(z.Origin()).RRsets() {
		if set.Type != dns.TypeRRSIG {
			continue
		}
		for r := range set.Records() {
			_, expiry := parseRRSIG(r, now)
			earliest = earlier(earliest, expiry)
		}
	}
	return earliest
}

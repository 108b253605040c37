package signer

import (
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/zone"
)

// EarliestExpiry reads the whole zone. It gives the zero time if there are no signatures.
func EarliestExpiry(z *zone.Snapshot, now time.Time) time.Time {
	if !z.Signed() {
		return time.Time{}
	}
	return takeSurvey(z, now, func(keyring.ID, time.Time) bool { return false }).earliest
}

// ApexExpiry is EarliestExpiry for the apex alone.
func ApexExpiry(z *zone.Snapshot, now time.Time) (earliest time.Time) {
	for set := range z.Node(z.Origin()).RRsets() {
		for r := range set.Records() {
			if r.Type != dns.TypeRRSIG {
				break
			}
			if _, expiry := signatureOf(r, now); earliest.IsZero() || expiry.Before(earliest) {
				earliest = expiry
			}
		}
	}
	return earliest
}

// A survey is what the signatures of a zone are like.
type survey struct {
	earliest time.Time
	inUse    map[keyring.ID]bool // has signed more than the key sets
	maxTTL   time.Duration
	due      []signed // at most maxDue
}

// signed names an RRset.
type signed struct {
	owner  zone.Name
	rrtype uint16
}

// maxDue bounds the memory of one round of renewals.
const maxDue = 1 << 20

func takeSurvey(z *zone.Snapshot, now time.Time, due func(key keyring.ID, expiry time.Time) bool) survey {
	s := survey{inUse: make(map[keyring.ID]bool)}
	var maxTTL uint32
	chainTTL := denialTTL(z.SOA())
	for set := range z.RRsets() {
		maxTTL = max(maxTTL, set.TTL)
		if set.Type != dns.TypeRRSIG {
			continue
		}
		covered := set.Covered()
		renew := !isData(covered) && set.TTL != chainTTL // the SOA has changed since
		for r := range set.Records() {
			key, expiry := signatureOf(r, now)
			if s.earliest.IsZero() || expiry.Before(s.earliest) {
				s.earliest = expiry
			}
			if !zone.SignerOwns(set.Owner, covered, z.Origin()) || !zone.IsKeyType(covered) {
				s.inUse[key] = true
			}
			renew = renew || due(key, expiry)
		}
		if renew && len(s.due) < maxDue {
			s.due = append(s.due, signed{set.Owner, covered})
		}
	}
	s.maxTTL = time.Duration(maxTTL) * time.Second
	return s
}

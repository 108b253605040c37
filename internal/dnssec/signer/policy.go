package signer

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Policy is the operator's choices about the signing of a zone.
type Policy struct {
	// Dir is the directory of the key files.
	Dir   string
	Chain Chain
	// Algorithm is that of the first keys. It has no effect on a zone that has keys.
	Algorithm uint8
	// Validity is the longest life of a signature. One is renewed when a third of that is left.
	Validity time.Duration
	// ZSKLifetime is how long a zone-signing key is used. With 0, it is never rolled.
	ZSKLifetime time.Duration
	// Propagation is how long a change may take to reach every secondary.
	Propagation time.Duration
	// Withdraw asks the parent to delete the DS (RFC 8078, section 4).
	Withdraw bool
}

// DefaultPolicy lacks only the directory.
var DefaultPolicy = Policy{
	Algorithm:   keyring.DefaultAlgorithm,
	Validity:    21 * 24 * time.Hour,
	ZSKLifetime: 90 * 24 * time.Hour,
	Propagation: time.Hour,
}

// ErrKeysMissing means that signing would put other keys in the place of those that the parent trusts.
var ErrKeysMissing = errors.New("the zone is signed, and none of its key-signing keys is in use in the key directory")

// Check returns an error if the policy cannot take over the signing of a zone. It writes nothing.
func (p Policy) Check(z *zone.Snapshot, now time.Time) error {
	_, err := p.loadKeys(z, now)
	return err
}

// loadKeys reads a zone's keys. If the zone is signed, one of its key-signing keys must be among them.
func (p Policy) loadKeys(z *zone.Snapshot, now time.Time) (*keyring.Ring, error) {
	ring, err := keyring.Load(p.Dir, z.Origin(), now)
	if err != nil {
		return nil, err
	}
	if z.Signed() && !publishesAny(z, ring.KSKs(now)) {
		return nil, fmt.Errorf("%s: %w; put its files there, or turn signing off first", p.Dir, ErrKeysMissing)
	}
	return ring, nil
}

// publishesAny reports whether a zone's DNSKEY set has any of the keys.
func publishesAny(z *zone.Snapshot, keys []*keyring.Key) bool {
	published := z.Get(z.Origin(), dns.TypeDNSKEY)
	return slices.ContainsFunc(keys, func(key *keyring.Key) bool {
		_, found := published.Find(key.Data)
		return found
	})
}

// needsRenewal reports whether a signature with so much time left should be replaced. One that has
// too much was made with another validity, or by a clock that was ahead.
func (p Policy) needsRenewal(left time.Duration) bool {
	return left < p.Validity/3 || left > p.Validity+clockSkew
}

// stepInterval returns the time between two steps of a Keeper. It is short compared with the life of
// a signature and with the waits of a rollover.
func (p Policy) stepInterval() time.Duration {
	return min(p.Validity/60, p.Propagation/4, 15*time.Minute)
}

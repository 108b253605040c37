// Package signer keeps a zone signed with DNSSEC.
//
// A [Signer] is a fixed set of keys. [Signer.Sign] finishes a transaction, so that each version of
// the zone is valid, and [Signer.SignZone] signs a whole zone anew.
//
// A [Keeper] does what the passing of time calls for. Following a [Policy], it rolls keys, hands the
// zone a new Signer when they change, and renews signatures.
package signer

import (
	"fmt"
	"slices"
	"time"

	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Signer signs one zone with a fixed set of keys.
type Signer struct {
	origin zone.Name
	// keySetKeys sign the DNSKEY, CDS and CDNSKEY sets at the apex, and dataKeys sign all else.
	keySetKeys []*keyring.Key
	dataKeys   []*keyring.Key
	validity   time.Duration
	now        func() time.Time
	// prepared, unless it is nil, is a version of the zone whose signatures may be taken over.
	prepared *zone.Snapshot
}

// Reusing returns a signer that takes the signatures of an RRset from a version of the zone, if that has the
// same records. This very signer must have made that version, and only just now.
func (s *Signer) Reusing(prepared *zone.Snapshot) *Signer {
	reusing := *s
	reusing.prepared = prepared
	return &reusing
}

// Roles names the keys of a Signer.
type Roles struct {
	// KeySet has the keys that sign the DNSKEY, CDS and CDNSKEY sets at the apex.
	KeySet []keyring.ID `json:"key_set"`
	// Data has the keys that sign all else.
	Data []keyring.ID `json:"data"`
}

// Roles returns what another server that has the same key files needs to make the same signer.
func (s *Signer) Roles() Roles {
	return Roles{KeySet: idsOf(s.keySetKeys), Data: idsOf(s.dataKeys)}
}

// Signer returns the signer that roles describe, with the keys from the policy's directory.
func (p Policy) Signer(origin zone.Name, roles Roles) (*Signer, error) {
	ring, err := keyring.Load(p.Dir, origin, time.Now())
	if err != nil {
		return nil, err
	}
	// If several keys are missing, the error names the last.
	for _, id := range slices.Backward(slices.Concat(roles.KeySet, roles.Data)) {
		if !hasKey(ring.Keys, id) {
			return nil, fmt.Errorf("%s lacks the key %d of algorithm %d", p.Dir, id.Tag, id.Algorithm)
		}
	}

	return &Signer{
		origin:     origin.Lower(),
		keySetKeys: keysWithIDs(ring, roles.KeySet),
		dataKeys:   keysWithIDs(ring, roles.Data),
		validity:   p.Validity,
		now:        time.Now,
	}, nil
}

func idsOf(keys []*keyring.Key) []keyring.ID {
	var ids []keyring.ID
	for _, key := range keys {
		ids = append(ids, key.ID)
	}
	return ids
}

func keysWithIDs(ring *keyring.Ring, ids []keyring.ID) []*keyring.Key {
	var keys []*keyring.Key
	for _, id := range ids {
		keys = append(keys, ring.Select(func(key *keyring.Key) bool { return key.ID == id })...)
	}
	return keys
}

func hasKey(keys []*keyring.Key, id keyring.ID) bool {
	return slices.ContainsFunc(keys, func(key *keyring.Key) bool { return key.ID == id })
}

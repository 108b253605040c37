package signer

import (
	"time"

	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/zone"
)

// CanResume reports whether keys belong to a signed zone that may be older than they are. They must have
// a key-signing key, and any key of the zone, even one that has been retired since.
func CanResume(z *zone.Snapshot, ring *keyring.Ring, now time.Time) bool {
	return len(ring.KSKs(now)) > 0 && publishesAny(z, ring.Keys)
}

// Resume signs a transaction on an old version of a signed zone, such as a backup, with keys for which
// CanResume holds. It brings the zone's key sets up to date, so that a Keeper can go on from the result
// even if keys have been rolled since. It changes no key file.
func Resume(txn *zone.Txn, ring *keyring.Ring, now time.Time) error {
	z := txn.Base()
	keeper := &Keeper{Policy: DefaultPolicy, Now: func() time.Time { return now }}
	keeper.startWaits(z, now)
	r := &rollover{Keeper: keeper, ring: ring, zone: z, found: keeper.surveyZone(z, ring, now), now: now}

	want := r.target()
	if err := want.publish(txn, now); err != nil {
		return err
	}
	return want.signer.Sign(txn)
}

package signer

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/zone"
)

// keyFilesMu is held while key files are read and then changed. It keeps two zones of the same name,
// in different views, from making two sets of keys.
var keyFilesMu sync.Mutex

// A rollover is one round of work on the keys, with all that was known when it began.
type rollover struct {
	*Keeper
	ring  *keyring.Ring
	zone  *zone.Snapshot
	found survey
	now   time.Time
}

// advanceKeys takes the steps of rollovers that are due, by changing the key files. It returns what
// the zone should then have, and what it has now.
func (k *Keeper) advanceKeys(z *zone.Snapshot) (target, survey, error) {
	now := k.Now()
	keyFilesMu.Lock()
	defer keyFilesMu.Unlock()

	ring, err := k.loadKeys(z, now)
	if err != nil {
		return target{}, survey{}, err
	}
	found := k.surveyZone(z, ring, now)
	k.maxTTL = max(k.maxTTL, found.maxTTL)
	k.startWaits(z, now)

	r := &rollover{Keeper: k, ring: ring, zone: z, found: found, now: now}
	if err := r.advanceKSKs(); err != nil {
		return target{}, survey{}, err
	}
	for _, algorithm := range r.algorithms() {
		if err := r.advanceZSKs(algorithm); err != nil {
			if !z.Signed() {
				return target{}, survey{}, err
			}
			// Even if the keys cannot be written, the signatures must still be renewed.
			k.rolloverErr = err
		}
	}
	return r.target(), found, nil
}

// surveyZone surveys the signatures of a zone. Those of a key that is not to be in the zone are due at
// once. Those of a key that has merely stopped signing are replaced in their own time.
func (k *Keeper) surveyZone(z *zone.Snapshot, ring *keyring.Ring, now time.Time) survey {
	published := ring.Select(func(key *keyring.Key) bool { return key.Published(now) })
	valid := append(ring.KSKs(now), published...)
	return takeSurvey(z, now, func(key keyring.ID, expiry time.Time) bool {
		return k.needsRenewal(expiry.Sub(now)) || !hasKey(valid, key)
	})
}

// algorithms returns the algorithms that the zone is to be signed with, which are those of its
// key-signing keys.
func (r *rollover) algorithms() []uint8 {
	var algorithms []uint8
	for _, key := range r.ring.KSKs(r.now) {
		algorithms = append(algorithms, key.Algorithm)
	}
	slices.Sort(algorithms)
	return slices.Compact(algorithms)
}

// These three tell the phases of a key's life apart.

func (r *rollover) isWaiting(key *keyring.Key) bool {
	return key.Published(r.now) && !key.Past(keyring.Activate, r.now)
}

func (r *rollover) isActive(key *keyring.Key) bool { return key.Active(r.now) }

func (r *rollover) isRetired(key *keyring.Key) bool {
	return key.Published(r.now) && key.Past(keyring.Inactive, r.now)
}

// zsks returns the zone-signing keys of an algorithm that pass a test, oldest first.
func (r *rollover) zsks(algorithm uint8, test func(*keyring.Key) bool) []*keyring.Key {
	return r.ring.Select(func(key *keyring.Key) bool {
		return !key.IsKSK() && key.Algorithm == algorithm && test(key)
	})
}

// logKey writes a line about something that has happened to a key.
func (r *rollover) logKey(key *keyring.Key, what string) {
	r.Log(fmt.Sprintf("%s of %s %s", key, r.zone.Origin(), what))
}

// generate makes a key that is published now. The further events happen now too.
func (r *rollover) generate(algorithm uint8, ksk bool, further ...keyring.Event) error {
	times := keyring.Times{keyring.Created: r.now, keyring.Publish: r.now}
	for _, event := range further {
		times[event] = r.now
	}
	key, err := r.ring.Generate(algorithm, ksk, times)
	if err != nil {
		return err
	}
	r.logKey(key, "was made in "+r.Dir)
	return nil
}

// advanceKSKs makes the first key-signing key. In a rollover, it offers the new key to the parent once
// that is safe (RFC 6781, section 4.1.2). The other steps of such a rollover are the operator's.
func (r *rollover) advanceKSKs() error {
	ksks := r.ring.KSKs(r.now)
	if len(ksks) == 0 {
		return r.generateFirstKSK()
	}
	newest := ksks[len(ksks)-1]
	if len(ksks) == 1 || !newest.Time(keyring.SyncPublish).IsZero() {
		return nil
	}

	// With a new algorithm, caches must also have the signatures that are made with it.
	until := keyKnown
	if newest.Algorithm != ksks[0].Algorithm {
		until = signaturesKnown
	}
	if r.waitIsOver(newest.ID, until) {
		r.rolloverErr = r.ring.Set(newest, keyring.Times{keyring.SyncPublish: r.now})
	}
	return nil
}

// generateFirstKSK makes a key that signs at once. If there is a zone-signing key already,
// the new key gets the same algorithm.
func (r *rollover) generateFirstKSK() error {
	algorithm := r.Algorithm
	if zsks := r.ring.Select(r.isActive); len(zsks) > 0 {
		algorithm = zsks[0].Algorithm
	}
	return r.generate(algorithm, true, keyring.Activate)
}

// advanceZSKs rolls the zone-signing keys of an algorithm by pre-publication (RFC 6781, section
// 4.1.1.1). A new key waits in the zone until caches have it, and then takes over. The old key stays
// until its signatures have left caches.
func (r *rollover) advanceZSKs(algorithm uint8) error {
	waiting := r.zsks(algorithm, r.isWaiting)
	active := r.zsks(algorithm, r.isActive)
	if err := r.removeRetired(r.zsks(algorithm, r.isRetired)); err != nil {
		return err
	}

	switch {
	case len(waiting) > 0:
		return r.activateWhenKnown(waiting[0], active)
	case len(active) == 0 && !r.cachesMayHave(algorithm):
		// No cache has a DNSKEY set that the new key would be missing from, so it need not wait.
		return r.generate(algorithm, false, keyring.Activate)
	case len(active) == 0 || r.hasServedItsTime(active[len(active)-1]):
		return r.generate(algorithm, false)
	}
	return nil
}

// removeRetired takes out of the zone those of the keys that are no longer needed.
func (r *rollover) removeRetired(retired []*keyring.Key) error {
	for _, key := range retired {
		if !r.canLeaveZone(key.ID) {
			continue
		}
		if err := r.ring.Set(key, keyring.Times{keyring.Delete: r.now}); err != nil {
			return err
		}
		r.logKey(key, "leaves the zone")
	}
	return nil
}

// activateWhenKnown lets the next key take over from the active ones, if caches have it by now. It
// leaves alone a key for which somebody has planned a time.
func (r *rollover) activateWhenKnown(next *keyring.Key, active []*keyring.Key) error {
	if !next.Time(keyring.Activate).IsZero() || !r.waitIsOver(next.ID, keyKnown) {
		return nil
	}
	if err := r.ring.Set(next, keyring.Times{keyring.Activate: r.now}); err != nil {
		return err
	}
	for _, old := range active {
		if err := r.ring.Set(old, keyring.Times{keyring.Inactive: r.now}); err != nil {
			return err
		}
	}
	r.logKey(next, "signs from now on")
	return nil
}

func (r *rollover) hasServedItsTime(zsk *keyring.Key) bool {
	return r.ZSKLifetime > 0 && r.now.Sub(zsk.Time(keyring.Activate)) >= r.ZSKLifetime
}

package signer

import (
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/zone"
)

// A cacheWait is a wait until something about a key holds in the caches of all resolvers. It runs from
// the moment at which this process saw the change in the zone, so a restart can lengthen it, but an
// outage never shortens it.
type cacheWait struct {
	key   keyring.ID
	until cacheState
}

// A cacheState is what a cacheWait waits for.
type cacheState uint8

const (
	keyKnown        cacheState = iota // Every cached DNSKEY set has the key.
	signaturesKnown                   // Every cached RRset dates from after the key came.
	signaturesGone                    // No cached RRset is signed by the key.
)

// startWaits starts the waits for the keys that are new in the zone, and forgets those for keys that
// have left it.
func (k *Keeper) startWaits(z *zone.Snapshot, now time.Time) {
	running := k.deadlines
	k.deadlines = make(map[cacheWait]time.Time)
	if !z.Signed() {
		return
	}

	published := z.Get(z.Origin(), dns.TypeDNSKEY)
	keyTTL := time.Duration(published.TTL) * time.Second
	for r := range published.Records() {
		id := keyring.IDOf(r)
		k.deadlines[cacheWait{id, keyKnown}] = now.Add(keyTTL + k.Propagation)
		k.deadlines[cacheWait{id, signaturesKnown}] = now.Add(max(keyTTL, k.maxTTL) + k.Propagation)
	}

	// The waits that were running keep their deadlines.
	for wait, deadline := range running {
		if _, isPublished := k.deadlines[cacheWait{wait.key, keyKnown}]; isPublished {
			k.deadlines[wait] = deadline
		}
	}
}

// waitIsOver reports whether a wait has begun, and has run its time.
func (r *rollover) waitIsOver(key keyring.ID, until cacheState) bool {
	deadline, started := r.deadlines[cacheWait{key, until}]
	return started && !r.now.Before(deadline)
}

// trackSignatures starts the wait for a key's signatures to leave caches, once the key signs no data
// and the zone has none that it has signed. Until then, it cancels that wait.
func (r *rollover) trackSignatures(key keyring.ID) {
	wait := cacheWait{key, signaturesGone}
	stillSigns := r.signer != nil && hasKey(r.signer.dataKeys, key)
	if r.found.dataKeys[key] || stillSigns {
		delete(r.deadlines, wait)
		return
	}
	if _, started := r.deadlines[wait]; !started {
		r.deadlines[wait] = r.now.Add(r.maxTTL + r.Propagation)
	}
}

// canLeaveZone reports whether a key that is to sign no more is not needed to validate anything that
// caches may hold. The first call for such a key starts the wait for that.
func (r *rollover) canLeaveZone(key keyring.ID) bool {
	r.trackSignatures(key)
	return r.waitIsOver(key, signaturesGone)
}

// cachesMayHave reports whether caches may hold a DNSKEY set with keys of an algorithm.
func (r *rollover) cachesMayHave(algorithm uint8) bool {
	for wait := range r.deadlines {
		if wait.key.Algorithm == algorithm {
			return true
		}
	}
	return false
}

package signer

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/zone"
)

// maxKeyTTL is the most that a new DNSKEY set takes from the SOA's TTL.
const maxKeyTTL = 3600

// A wait is for caches to catch up with something about a key. It runs from the
// moment at which this process saw that in the zone, so an outage shortens none.
type wait struct {
	key  keyring.ID
	kind waitKind
}

type waitKind uint8

const (
	keyKnown        waitKind = iota // every cached DNSKEY set has the key
	signaturesKnown                 // every cached RRset is from after the key came
	signaturesGone                  // no cached RRset is signed by the key
)

// A target is what the zone should have.
type target struct {
	signer       *Signer
	keys         []zone.Record // DNSKEY, CDS and CDNSKEY
	announcement string        // about the DS
}

// keyFiles keeps two zones of one name, in different views, from making two sets of keys.
var keyFiles sync.Mutex

// ErrKeysMissing means that signing would put other keys in place of those that
// the parent trusts.
var ErrKeysMissing = errors.New("the zone is signed, and none of its key-signing keys is in use in the key directory")

// Check returns an error if the policy cannot take a zone over. It writes nothing.
func (p Policy) Check(z *zone.Snapshot, now time.Time) error {
	_, err := p.load(z, now)
	return err
}

func (p Policy) load(z *zone.Snapshot, now time.Time) (*keyring.Ring, error) {
	ring, err := keyring.Load(p.Dir, z.Origin(), now)
	if err != nil {
		return nil, err
	}
	if z.Signed() && !slices.ContainsFunc(ring.KSKs(now), func(key *keyring.Key) bool { return inZone(z, key) }) {
		return nil, fmt.Errorf("%s: %w; put its files there, or turn signing off first", p.Dir, ErrKeysMissing)
	}
	return ring, nil
}

func inZone(z *zone.Snapshot, key *keyring.Key) bool {
	_, ok := z.Get(z.Origin(), dns.TypeDNSKEY).Find(key.Data)
	return ok
}

// advance takes the steps of rollovers that are due, in the key files.
func (k *Keeper) advance(z *zone.Snapshot) (target, survey, error) {
	now := k.Now()
	keyFiles.Lock()
	defer keyFiles.Unlock()
	ring, err := k.load(z, now)
	if err != nil {
		return target{}, survey{}, err
	}
	// Signatures of a key that has merely stopped signing are replaced in their own time.
	usable := append(ring.KSKs(now), ring.Select(func(key *keyring.Key) bool { return key.Published(now) })...)
	found := takeSurvey(z, now, func(key keyring.ID, expiry time.Time) bool {
		// One that lives too long was made with another validity, or by a clock that was ahead.
		left := expiry.Sub(now)
		return left < k.Validity/3 || left > k.Validity+clockSkew || !contains(usable, key)
	})
	k.maxTTL = max(k.maxTTL, found.maxTTL)
	k.observe(z, now)

	r := &rollover{Keeper: k, ring: ring, zone: z, found: found, now: now}
	if err := r.advanceKSKs(); err != nil {
		return target{}, survey{}, err
	}
	for _, algorithm := range r.algorithms() {
		// With keys that cannot be written, signatures must still be renewed.
		if err := r.advanceZSKs(algorithm); err != nil && !z.Signed() {
			return target{}, survey{}, err
		} else if err != nil {
			k.stalled = err
		}
	}
	return r.target(), found, nil
}

// observe starts the waits for keys that are new in the zone.
func (k *Keeper) observe(z *zone.Snapshot, now time.Time) {
	old, published := k.deadlines, z.Get(z.Origin(), dns.TypeDNSKEY)
	k.deadlines = make(map[wait]time.Time)
	if !z.Signed() {
		return
	}
	keyTTL := time.Duration(published.TTL) * time.Second
	for r := range published.Records() {
		id := keyring.IDOf(r)
		k.deadlines[wait{id, keyKnown}] = now.Add(keyTTL + k.Propagation)
		k.deadlines[wait{id, signaturesKnown}] = now.Add(max(keyTTL, k.maxTTL) + k.Propagation)
	}
	for w, deadline := range old {
		if _, ok := k.deadlines[wait{w.key, keyKnown}]; ok {
			k.deadlines[w] = deadline
		}
	}
}

// A rollover is one look at the keys.
type rollover struct {
	*Keeper
	ring  *keyring.Ring
	zone  *zone.Snapshot
	found survey
	now   time.Time
}

func (r *rollover) over(key keyring.ID, kind waitKind) bool {
	deadline, started := r.deadlines[wait{key, kind}]
	return started && !r.now.Before(deadline)
}

// unneeded reports whether a key that is to sign no more can leave the zone.
func (r *rollover) unneeded(key keyring.ID) bool {
	w := wait{key, signaturesGone}
	if r.found.inUse[key] || r.signer != nil && contains(r.signer.data, key) {
		delete(r.deadlines, w)
	} else if _, started := r.deadlines[w]; !started {
		r.deadlines[w] = r.now.Add(r.maxTTL + r.Propagation)
	}
	return r.over(key, signaturesGone)
}

func (r *rollover) algorithms() (algorithms []uint8) {
	for _, key := range r.ring.KSKs(r.now) {
		algorithms = append(algorithms, key.Algorithm)
	}
	slices.Sort(algorithms)
	return slices.Compact(algorithms)
}

func (r *rollover) note(key *keyring.Key, what string) {
	r.Log(fmt.Sprintf("%s of %s %s", key, r.zone.Origin(), what))
}

func (r *rollover) generate(algorithm uint8, ksk bool, events ...keyring.Event) error {
	times := keyring.Times{keyring.Created: r.now, keyring.Publish: r.now}
	for _, e := range events {
		times[e] = r.now
	}
	key, err := r.ring.Generate(algorithm, ksk, times)
	if err == nil {
		r.note(key, "was made in "+r.Dir)
	}
	return err
}

// advanceKSKs makes the first key, and offers a new one to the parent when that is
// safe (RFC 6781, section 4.1.2). The other steps are the operator's.
func (r *rollover) advanceKSKs() error {
	ksks := r.ring.KSKs(r.now)
	if len(ksks) == 0 {
		algorithm := r.Algorithm
		if zsks := r.ring.Select(func(key *keyring.Key) bool { return key.Active(r.now) }); len(zsks) > 0 {
			algorithm = zsks[0].Algorithm
		}
		return r.generate(algorithm, true, keyring.Activate, keyring.SyncPublish)
	}
	newest, kind := ksks[len(ksks)-1], keyKnown
	if newest.Algorithm != ksks[0].Algorithm {
		kind = signaturesKnown
	}
	if len(ksks) > 1 && newest.Time(keyring.SyncPublish).IsZero() && r.over(newest.ID, kind) {
		r.stalled = r.ring.Set(newest, keyring.Times{keyring.SyncPublish: r.now})
	}
	return nil
}

func (r *rollover) zsks(algorithm uint8, test func(*keyring.Key) bool) []*keyring.Key {
	return r.ring.Select(func(key *keyring.Key) bool { return !key.IsKSK() && key.Algorithm == algorithm && test(key) })
}

// advanceZSKs rolls by pre-publication (RFC 6781, section 4.1.1.1).
func (r *rollover) advanceZSKs(algorithm uint8) error {
	active := r.zsks(algorithm, func(key *keyring.Key) bool { return key.Active(r.now) })
	waiting := r.zsks(algorithm, func(key *keyring.Key) bool { return key.Published(r.now) && !key.Past(keyring.Activate, r.now) })
	retired := r.zsks(algorithm, func(key *keyring.Key) bool { return key.Published(r.now) && key.Past(keyring.Inactive, r.now) })
	for _, key := range retired {
		if r.unneeded(key.ID) {
			if err := r.ring.Set(key, keyring.Times{keyring.Delete: r.now}); err != nil {
				return err
			}
			r.note(key, "leaves the zone")
		}
	}

	switch {
	case len(waiting) > 0:
		next := waiting[0]
		if !next.Time(keyring.Activate).IsZero() || !r.over(next.ID, keyKnown) {
			return nil
		}
		err := r.ring.Set(next, keyring.Times{keyring.Activate: r.now})
		for _, old := range active {
			if err == nil {
				err = r.ring.Set(old, keyring.Times{keyring.Inactive: r.now})
			}
		}
		if err == nil {
			r.note(next, "signs from now on")
		}
		return err
	case len(active) == 0 && !r.cached(algorithm):
		return r.generate(algorithm, false, keyring.Activate)
	case len(active) == 0, r.ZSKLifetime > 0 && r.now.Sub(active[len(active)-1].Time(keyring.Activate)) >= r.ZSKLifetime:
		return r.generate(algorithm, false)
	}
	return nil
}

// cached reports whether caches may have a DNSKEY set with keys of an algorithm.
func (r *rollover) cached(algorithm uint8) bool {
	for w := range r.deadlines {
		if w.key.Algorithm == algorithm {
			return true
		}
	}
	return false
}

func (r *rollover) target() target {
	origin, algorithms := r.zone.Origin(), r.algorithms()
	s := &Signer{origin: origin, keySet: r.ring.KSKs(r.now), validity: r.Validity, now: r.Now}
	for _, algorithm := range algorithms {
		keys := r.zsks(algorithm, func(key *keyring.Key) bool { return key.Active(r.now) })
		if len(keys) == 0 { // until there is a ZSK, the KSKs do its work
			keys = slices.DeleteFunc(slices.Clone(s.keySet), func(key *keyring.Key) bool { return key.Algorithm != algorithm })
		}
		s.data = append(s.data, keys...)
	}

	t := target{signer: s}
	published, ttl := r.zone.Get(origin, dns.TypeDNSKEY), min(r.zone.SOA().TTL, maxKeyTTL)
	if r.zone.Signed() {
		ttl = published.TTL
	}
	add := func(rrtype uint16, data string) {
		t.keys = append(t.keys, zone.Record{Owner: origin, Type: rrtype, TTL: ttl, Data: data})
	}
	wanted := append(r.ring.Select(func(key *keyring.Key) bool {
		return key.Published(r.now) && slices.Contains(algorithms, key.Algorithm)
	}), s.keySet...)
	for _, key := range wanted {
		add(dns.TypeDNSKEY, key.Data)
		if !contains(s.data, key.ID) && key.IsKSK() {
			r.unneeded(key.ID) // so that the wait is over when its time comes
		} else if contains(s.data, key.ID) {
			delete(r.deadlines, wait{key.ID, signaturesGone})
		}
	}
	for record := range published.Records() {
		id := keyring.IDOf(record)
		if r.zone.Signed() && !contains(wanted, id) && slices.Contains(algorithms, id.Algorithm) && !r.unneeded(id) {
			add(dns.TypeDNSKEY, record.Data)
		}
	}

	if r.Withdraw {
		add(dns.TypeCDS, "\x00\x00\x00\x00\x00")
		add(dns.TypeCDNSKEY, "\x00\x00\x03\x00\x00")
		t.announcement = fmt.Sprintf("The parent of %s is asked to delete its DS; keep signing until that has left caches", origin)
		return t
	}
	anchor := r.ring.Anchor(r.now)
	ds, _ := zone.FromRR(anchor.DS()) // miekg/dns has made it
	add(dns.TypeCDS, ds.Data)
	add(dns.TypeCDNSKEY, anchor.Data)
	t.announcement = "The DS for the parent is " + anchor.DSLine()
	if r.ring.Stage(r.now) == keyring.AwaitingDS {
		t.announcement = "Give the parent this DS in place of the old one, and then run waypost ksk confirm: " + anchor.DSLine()
	}
	return t
}

package signer

import (
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Policy is the operator's choices.
type Policy struct {
	Dir       string
	Chain     Chain
	Algorithm uint8 // of the first keys
	// Validity is the longest life of a signature. It is renewed with a third of that left.
	Validity    time.Duration
	ZSKLifetime time.Duration // 0 for no rollovers
	// Propagation is how long a change may take to reach every secondary.
	Propagation time.Duration
	// Withdraw asks the parent to delete the DS (RFC 8078, section 4).
	Withdraw bool
}

// DefaultPolicy lacks only the directory.
var DefaultPolicy = Policy{
	Algorithm: keyring.DefaultAlgorithm, Validity: 21 * 24 * time.Hour, ZSKLifetime: 90 * 24 * time.Hour, Propagation: time.Hour,
}

// Zone is the write path of the zone that a Keeper looks after.
type Zone interface {
	Current() *zone.Snapshot
	// Maintain makes one change, and has s sign it and all later ones.
	Maintain(s *Signer, edit func(*zone.Txn) error) error
	// Rebuild does the same with a zone that was made from an earlier version, base.
	// It carries over the changes since. With a nil signer, no later change is signed.
	Rebuild(s *Signer, base, rebuilt *zone.Snapshot) error
	// Own reports whether the signatures are from a Rebuild, here or before a restart.
	Own() bool
}

// Keeper does the work that comes with time.
type Keeper struct {
	Policy
	Zone Zone
	Now  func() time.Time
	Log  func(message string)

	signer    *Signer // the one in use
	maxTTL    time.Duration
	deadlines map[wait]time.Time
	announced string
	stalled   error // why this step could not move a rollover on
}

const (
	// renewalBatch is how many RRsets one change renews, and so holds up updates for.
	renewalBatch = 200
	// progressEvery is the time between two lines on the signing of a whole zone.
	progressEvery = 5 * time.Second
	// dirPoll is how often the key directory is looked at.
	dirPoll    = time.Second
	retryAfter = 10 * time.Second
)

// Run calls Step as often as the policy needs, and when a key file was replaced,
// until ctx ends. Report is given each outcome.
func (k *Keeper) Run(ctx context.Context, report func(error)) {
	every := min(k.Validity/60, k.Propagation/4, 15*time.Minute)
	ticker := time.NewTicker(min(every, dirPoll))
	defer ticker.Stop()
	var next, changed time.Time
	for {
		var modified time.Time
		if info, err := os.Stat(k.Dir); err == nil {
			modified = info.ModTime()
		}
		// A file can follow another within the precision of the directory's time.
		if !k.Now().Before(next) || !modified.Equal(changed) || time.Since(modified).Abs() < 2*dirPoll {
			err := k.Step(ctx)
			if ctx.Err() != nil {
				return
			}
			next, changed = k.Now().Add(every), modified
			if err != nil {
				next = k.Now().Add(min(every, retryAfter))
			}
			report(err)
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

// Step moves the keys on, and brings the zone in line with them and with the time.
func (k *Keeper) Step(ctx context.Context) error {
	z := k.Zone.Current()
	k.stalled = nil
	want, found, err := k.advance(z)
	if err != nil {
		return err
	}
	if why := k.needsRebuild(z, want.signer, found); why != "" {
		err = k.rebuild(ctx, z, want, why)
	} else {
		err = k.maintain(ctx, want, found.due)
	}
	if err == nil && want.announcement != k.announced {
		k.announced = want.announcement
		k.Log(want.announcement)
	}
	if err == nil && k.stalled != nil {
		err = fmt.Errorf("a key rollover has to wait: %w", k.stalled)
	}
	return err
}

func (k *Keeper) needsRebuild(z *zone.Snapshot, s *Signer, found survey) (why string) {
	has, needs := make(map[uint8]bool), make(map[uint8]bool)
	for key := range found.inUse {
		has[key.Algorithm] = true
	}
	for _, key := range s.data {
		needs[key.Algorithm] = true
	}
	switch {
	case !z.Signed():
		return "it is not signed yet"
	case !k.Zone.Own():
		return "it was signed elsewhere"
	case chainOf(z) != k.Chain:
		return "its chain is to change"
	case !maps.Equal(has, needs):
		return "its algorithms are to change"
	case found.earliest.Before(k.Now()):
		return "signatures have expired"
	}
	return ""
}

func (k *Keeper) rebuild(ctx context.Context, z *zone.Snapshot, want target, why string) error {
	k.Log(fmt.Sprintf("Signing all of %s with %s, because %s", z.Origin(), k.Chain, why))
	start := time.Now()
	logged := start
	rebuilt, err := want.signer.SignZone(ctx, z, want.keys, k.Chain, func(done float64) {
		if time.Since(logged) >= progressEvery {
			logged = time.Now()
			k.Log(fmt.Sprintf("Signing %s: %.0f%% done", z.Origin(), 100*done))
		}
	})
	if err == nil {
		err = k.Zone.Rebuild(want.signer, z, rebuilt)
	}
	if err == nil {
		k.signer = want.signer
		k.observe(k.Zone.Current(), k.Now())
		k.Log(fmt.Sprintf("Signed %s in %s: %d records", z.Origin(), time.Since(start).Round(time.Millisecond), rebuilt.Size().Records))
	}
	return err
}

func (k *Keeper) maintain(ctx context.Context, want target, due []signed) error {
	if err := k.Zone.Maintain(want.signer, func(txn *zone.Txn) error { return want.publish(txn, k.Now()) }); err != nil {
		return err
	}
	k.signer = want.signer
	k.observe(k.Zone.Current(), k.Now())
	for batch := range slices.Chunk(due, renewalBatch) {
		if err := ctx.Err(); err != nil {
			return err
		}
		err := k.Zone.Maintain(want.signer, func(txn *zone.Txn) error {
			for _, set := range batch {
				txn.Unsign(set.owner, set.rrtype)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	if len(due) == maxDue {
		return k.Step(ctx)
	}
	return nil
}

// publish puts the key sets at the apex, and has them signed anew if other keys
// are to do that.
func (t target) publish(txn *zone.Txn, now time.Time) error {
	origin := t.signer.origin
	for _, rrtype := range []uint16{dns.TypeDNSKEY, dns.TypeCDS, dns.TypeCDNSKEY} {
		txn.DeleteRRset(origin, rrtype)
		signatures := txn.Signatures(origin, rrtype)
		same := signatures.Len() == len(t.signer.keySet)
		for r := range signatures.Records() {
			id, _ := signatureOf(r, now)
			same = same && contains(t.signer.keySet, id)
		}
		if !same {
			txn.Unsign(origin, rrtype)
		}
	}
	for _, r := range t.keys {
		if err := txn.Add(r); err != nil {
			return err
		}
	}
	return nil
}

func contains(keys []*keyring.Key, id keyring.ID) bool {
	return slices.ContainsFunc(keys, func(k *keyring.Key) bool { return k.ID == id })
}

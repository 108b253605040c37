package signer

import (
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// renewalBatch is how many RRsets one change renews. Updates have to wait while it is made.
	renewalBatch = 200
	// progressEvery is the time between two lines in the log about the signing of a whole zone.
	progressEvery = 5 * time.Second
	// retryAfter is the longest pause after a step has failed.
	retryAfter = 10 * time.Second
)

// Zone is the write path of the zone that a Keeper looks after.
type Zone interface {
	// Current returns the zone as it is now.
	Current() *zone.Snapshot
	// Maintain makes one change. It has s sign that change and all later ones.
	Maintain(s *Signer, edit func(*zone.Txn) error) error
	// Rebuild replaces the zone with rebuilt, which was made from the earlier version base, and carries
	// over the changes since then. It has s sign those and all later ones. If s is nil, no later change
	// is signed.
	Rebuild(s *Signer, base, rebuilt *zone.Snapshot) error
	// HasOwnSignatures reports whether the zone's signatures come from a Rebuild, in this process or
	// an earlier one.
	HasOwnSignatures() bool
}

// Keeper does the work on a signed zone that comes with time: it rolls keys and renews signatures. It
// also signs a zone for the first time. All its exported fields must be set. It is not safe for
// concurrent use.
type Keeper struct {
	Policy
	Zone Zone
	Now  func() time.Time
	Log  func(message string)

	// signer is the one that the zone was last given.
	signer *Signer
	// maxTTL is the longest TTL that the zone has had since the keeper started.
	maxTTL time.Duration
	// deadlines has the end of each wait for caches that has begun.
	deadlines map[cacheWait]time.Time
	// lastAnnouncement is what the log was last told about the DS.
	lastAnnouncement string
	// rolloverErr says why the current step could not move a rollover on.
	rolloverErr error
	nextStep    time.Time
	// filesAtLastStep is a digest of the zone's key files.
	filesAtLastStep [sha256.Size]byte
}

// Poll calls Step if the policy needs that by now, or if a key file has changed. It reports whether it has,
// and with what outcome. Call it again by NextStep, and soon after any change of the zone's key files.
func (k *Keeper) Poll(ctx context.Context) (hasStepped bool, err error) {
	// An error here is met again by the step.
	files, _ := keyring.ReadFiles(k.Dir, k.Zone.Current().Origin())
	digest := sha256.Sum256(fmt.Append(nil, files))
	if k.Now().Before(k.nextStep) && digest == k.filesAtLastStep {
		return false, nil
	}

	err = k.Step(ctx)
	pause := schedule.Spread(k.stepInterval())
	if err != nil {
		pause = min(pause, retryAfter)
	}
	k.nextStep = k.Now().Add(pause)
	k.filesAtLastStep = digest
	return true, err
}

// NextStep returns when the policy next needs a step.
func (k *Keeper) NextStep() time.Time { return k.nextStep }

// Step moves any rollovers on, and brings the zone in line with the keys and with the time.
func (k *Keeper) Step(ctx context.Context) error {
	z := k.Zone.Current()
	k.rolloverErr = nil
	want, found, err := k.advanceKeys(z)
	if err != nil {
		return err
	}

	if reason := k.reasonToRebuild(z, want.signer, found); reason != "" {
		err = k.rebuild(ctx, z, want, reason)
	} else {
		err = k.maintain(ctx, want, found.due)
	}
	if err != nil {
		return err
	}

	if want.announcement != k.lastAnnouncement {
		k.lastAnnouncement = want.announcement
		k.Log(want.announcement)
	}
	if k.rolloverErr != nil {
		return fmt.Errorf("a key rollover has to wait: %w", k.rolloverErr)
	}
	return nil
}

// reasonToRebuild says why the whole zone has to be signed anew with s, or returns "" if it need not.
func (k *Keeper) reasonToRebuild(z *zone.Snapshot, s *Signer, found survey) string {
	switch {
	case !z.Signed():
		return "it is not signed yet"
	case !k.Zone.HasOwnSignatures():
		return "it was signed elsewhere"
	case chainOf(z) != k.Chain:
		return "its chain is to change"
	case !sameAlgorithms(found, s):
		return "its algorithms are to change"
	case found.earliestExpiry.Before(k.Now()):
		return "signatures have expired"
	}
	return ""
}

// sameAlgorithms reports whether a zone's data is signed with exactly the algorithms that s uses.
func sameAlgorithms(found survey, s *Signer) bool {
	present := make(map[uint8]bool)
	for key := range found.dataKeys {
		present[key.Algorithm] = true
	}
	wanted := make(map[uint8]bool)
	for _, key := range s.dataKeys {
		wanted[key.Algorithm] = true
	}
	return maps.Equal(present, wanted)
}

// rebuild signs the whole zone anew.
func (k *Keeper) rebuild(ctx context.Context, z *zone.Snapshot, want target, reason string) error {
	k.Log(fmt.Sprintf("Signing all of %s with %s, because %s", z.Origin(), k.Chain, reason))
	start := time.Now()
	lastLine := start
	logProgress := func(done float64) {
		if time.Since(lastLine) >= progressEvery {
			lastLine = time.Now()
			k.Log(fmt.Sprintf("Signing %s: %.0f%% done", z.Origin(), 100*done))
		}
	}

	rebuilt, err := want.signer.SignZone(ctx, z, want.keyRecords, k.Chain, logProgress)
	if err != nil {
		return err
	}
	if err := k.Zone.Rebuild(want.signer, z, rebuilt); err != nil {
		return err
	}
	k.notePublished(want)

	took := time.Since(start).Round(time.Millisecond)
	k.Log(fmt.Sprintf("Signed %s in %s: %d records", z.Origin(), took, rebuilt.Size().Records))
	return nil
}

// maintain brings the zone's key sets up to date, and renews the signatures that are due.
func (k *Keeper) maintain(ctx context.Context, want target, due []rrsetID) error {
	err := k.Zone.Maintain(want.signer, func(txn *zone.Txn) error { return want.publish(txn, k.Now()) })
	if err != nil {
		return err
	}
	k.notePublished(want)

	for batch := range slices.Chunk(due, renewalBatch) {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := k.renew(want.signer, batch); err != nil {
			return err
		}
	}
	if len(due) == maxDue { // There may be more than the survey has listed.
		return k.Step(ctx)
	}
	return nil
}

// renew has some RRsets signed anew, by making a change that deletes their signatures.
func (k *Keeper) renew(s *Signer, sets []rrsetID) error {
	return k.Zone.Maintain(s, func(txn *zone.Txn) error {
		for _, set := range sets {
			txn.DeleteSignatures(set.owner, set.rrtype)
		}
		return nil
	})
}

// notePublished records that the zone now has the keys and the signer of a target.
func (k *Keeper) notePublished(t target) {
	k.signer = t.signer
	k.startWaits(k.Zone.Current(), k.Now())
}

package keyring

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"
)

// RolloverStage says how far a rollover of the key-signing key has come.
type RolloverStage uint8

// The stages of a rollover, in order. The waypost command prints their numbers as the steps.
const (
	// Settled means that no rollover is under way.
	Settled RolloverStage = iota
	// Spreading means that the new key is on its way into caches.
	Spreading
	// AwaitingDS means that the operator has to change the DS at the parent, and confirm that.
	AwaitingDS
	// Retiring means that the old DS is on its way out of caches.
	Retiring
)

// RolloverStage tells from the keys' times how far a rollover has come.
func (r *Ring) RolloverStage(now time.Time) RolloverStage {
	ksks := r.KSKs(now)
	if len(ksks) < 2 {
		return Settled
	}

	older := ksks[:len(ksks)-1]
	newest := ksks[len(ksks)-1]
	if r.Anchor(now) != newest {
		return Spreading
	}
	if slices.ContainsFunc(older, func(k *Key) bool { return k.Time(Inactive).IsZero() }) {
		return AwaitingDS
	}
	return Retiring
}

// Roll starts a rollover by making a new key-signing key. With algorithm 0, the new key has the
// algorithm of the old one.
func (r *Ring) Roll(algorithm uint8, now time.Time) (*Key, error) {
	old := r.Anchor(now)
	if old == nil {
		return nil, fmt.Errorf("%s has no key-signing key of %s", r.dir, r.origin)
	}
	if r.RolloverStage(now) != Settled {
		return nil, errors.New("a rollover is under way")
	}

	// Times that BIND has planned must not retire the old key before the operator does.
	if err := r.Set(old, Times{Inactive: {}, Delete: {}}); err != nil {
		return nil, err
	}

	// Keys are ordered by their activation, which the files give in seconds. So the new key must start
	// at least a second after the old one.
	start := now
	if earliest := old.Time(Activate).Add(time.Second); start.Before(earliest) {
		start = earliest
	}
	return r.Generate(cmp.Or(algorithm, old.Algorithm), true, Times{Created: now, Publish: start, Activate: start})
}

// Confirm takes the operator's word that the parent has the new DS. It sets the old keys to retire
// after dsTTL, when the old DS has left caches.
func (r *Ring) Confirm(now time.Time, dsTTL time.Duration) error {
	switch r.RolloverStage(now) {
	case Settled:
		return errors.New("no rollover is under way")
	case Spreading:
		return errors.New("the new key is not in all caches yet, so the parent must keep the old DS")
	case AwaitingDS, Retiring:
	}

	ksks := r.KSKs(now)
	end := now.Add(dsTTL)
	for _, old := range ksks[:len(ksks)-1] {
		if err := r.Set(old, Times{Inactive: end, Delete: end}); err != nil {
			return err
		}
	}
	return nil
}

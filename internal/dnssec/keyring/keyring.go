// Package keyring keeps a zone's DNSSEC keys in a directory, in BIND's files.
//
// The times in the private files are all the state that rollovers have, so BIND's
// tools can read and change it. The files' format is version 1.3 of BIND's.
package keyring

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Ring is the keys of one zone.
type Ring struct {
	Keys   []*Key // in the order in which they came into use
	dir    string
	origin zone.Name
}

// Load reads a zone's keys. A directory that does not exist has none.
func Load(dir string, origin zone.Name, now time.Time) (*Ring, error) {
	r := &Ring{dir: dir, origin: origin.Lower()}
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, entry := range entries {
		if !isOwn(entry.Name(), origin) {
			continue
		}
		path := filepath.Join(dir, entry.Name())
		public, err := readPublic(path)
		if err != nil {
			return nil, err
		} else if public == nil {
			continue
		}
		if name, _ := zone.ParseName(public.Hdr.Name); !name.Equal(origin) {
			return nil, fmt.Errorf("%s has a key of %s", path, public.Hdr.Name)
		}
		switch k, err := readKey(public, strings.TrimSuffix(path, ".key")+".private"); {
		case err == nil:
			r.Keys = append(r.Keys, k)
		case !errors.Is(err, errUnsupported) || k.Published(now):
			return nil, err
		}
	}
	slices.SortStableFunc(r.Keys, func(a, b *Key) int { return a.Time(Activate).Compare(b.Time(Activate)) })
	return r, nil
}

// Zones lists the zones that have keys in a directory.
func Zones(dir string) (zones []zone.Name, err error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		if !publicFile.MatchString(entry.Name()) {
			continue
		}
		public, err := readPublic(filepath.Join(dir, entry.Name()))
		if err != nil {
			return nil, err
		} else if public == nil {
			continue
		}
		if name, err := zone.ParseName(public.Hdr.Name); err == nil && !slices.Contains(zones, name) {
			zones = append(zones, name)
		}
	}
	return zones, nil
}

// Select returns the keys that pass a test.
func (r *Ring) Select(test func(*Key) bool) []*Key {
	return slices.DeleteFunc(slices.Clone(r.Keys), func(k *Key) bool { return !test(k) })
}

// KSKs returns the key-signing keys in use, oldest first. The last one stays in
// use past its times: only the parent can do without it.
func (r *Ring) KSKs(now time.Time) []*Key {
	if active := r.Select(func(k *Key) bool { return k.IsKSK() && k.Active(now) }); len(active) > 0 {
		return active
	}
	used := r.Select(func(k *Key) bool { return k.IsKSK() && k.Past(Activate, now) })
	return used[max(0, len(used)-1):]
}

// Anchor returns the key that the parent's DS should name, or nil if there is no KSK.
func (r *Ring) Anchor(now time.Time) (anchor *Key) {
	for _, k := range r.KSKs(now) {
		if anchor == nil || k.Past(SyncPublish, now) {
			anchor = k
		}
	}
	return anchor
}

// Stage is how far a rollover of the key-signing key has come.
type Stage uint8

// The stages, in order.
const (
	Settled    Stage = iota
	Spreading        // the new key is on its way into caches
	AwaitingDS       // the operator is to change the DS, and confirm that
	Retiring         // the old DS is on its way out of caches
)

// Stage looks at the keys' times.
func (r *Ring) Stage(now time.Time) Stage {
	ksks := r.KSKs(now)
	if len(ksks) < 2 {
		return Settled
	}
	switch old, newest := ksks[:len(ksks)-1], ksks[len(ksks)-1]; {
	case r.Anchor(now) != newest:
		return Spreading
	case slices.ContainsFunc(old, func(k *Key) bool { return k.Time(Inactive).IsZero() }):
		return AwaitingDS
	}
	return Retiring
}

// Roll starts a rollover with a new key-signing key. Algorithm 0 is the old key's.
func (r *Ring) Roll(algorithm uint8, now time.Time) (*Key, error) {
	old := r.Anchor(now)
	if old == nil {
		return nil, fmt.Errorf("%s has no key-signing key of %s", r.dir, r.origin)
	}
	if r.Stage(now) != Settled {
		return nil, errors.New("a rollover is under way")
	}
	// Times that BIND has planned must not retire the old key before the operator does.
	if err := r.Set(old, Times{Inactive: {}, Delete: {}}); err != nil {
		return nil, err
	}
	start := now
	if next := old.Time(Activate).Add(time.Second); start.Before(next) { // the order must be plain
		start = next
	}
	return r.Generate(cmp.Or(algorithm, old.Algorithm), true, Times{Created: now, Publish: start, Activate: start})
}

// Confirm takes the operator's word that the parent has the new DS, and retires
// the old keys once the old DS has left caches.
func (r *Ring) Confirm(now time.Time, dsTTL time.Duration) error {
	switch r.Stage(now) {
	case Settled:
		return errors.New("no rollover is under way")
	case Spreading:
		return errors.New("the new key is not in all caches yet, so the parent must keep the old DS")
	case AwaitingDS, Retiring:
	}
	ksks, end := r.KSKs(now), now.Add(dsTTL)
	for _, old := range ksks[:len(ksks)-1] {
		if err := r.Set(old, Times{Inactive: end, Delete: end}); err != nil {
			return err
		}
	}
	return nil
}

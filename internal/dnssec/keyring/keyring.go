// Package keyring keeps a zone's DNSSEC keys in a directory, in version 1.3 of BIND's format.
//
// [Load] reads the keys of a zone as a [Ring], and [Ring.Generate] adds one. Each [Key] has times for
// the events of its life, which [Ring.Set] changes. Those times, in the private files, are all the
// state that rollovers have, so BIND's tools can read and change it. [Ring.Roll] and [Ring.Confirm]
// are the operator's steps in the rollover of a key-signing key. [ReadFiles] and [Files.Replace] copy
// a zone's keys from one directory to another.
package keyring

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Ring is the keys of one zone.
type Ring struct {
	// Keys is in the order in which the keys came into use.
	Keys []*Key

	dir    string
	origin zone.Name
}

// Load reads a zone's keys. A directory that does not exist has none. A key that cannot be used, for
// its algorithm or its flags, is an error only if its times put it in the zone now.
func Load(dir string, origin zone.Name, now time.Time) (*Ring, error) {
	names, err := publicFilesOf(dir, origin)
	if err != nil {
		return nil, err
	}
	r := &Ring{dir: dir, origin: origin.Lower()}
	for _, name := range names {
		if err := r.loadKey(filepath.Join(dir, name), now); err != nil {
			return nil, err
		}
	}
	slices.SortStableFunc(r.Keys, func(a, b *Key) int { return a.Time(Activate).Compare(b.Time(Activate)) })
	return r, nil
}

// loadKey adds the key of a public file to the ring, unless it is one that Load skips.
func (r *Ring) loadKey(publicPath string, now time.Time) error {
	public, err := readPublic(publicPath)
	if err != nil || public == nil {
		return err
	}
	if owner, _ := zone.ParseName(public.Hdr.Name); !owner.Equal(r.origin) {
		return fmt.Errorf("%s has a key of %s", publicPath, public.Hdr.Name)
	}

	k, err := readPrivate(public, privateFileOf(publicPath))
	if errors.Is(err, errUnsupported) && !k.Published(now) {
		return nil
	}
	if err != nil {
		return err
	}
	r.Keys = append(r.Keys, k)
	return nil
}

// Zones lists the zones that have keys in a directory.
func Zones(dir string) ([]zone.Name, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}

	var zones []zone.Name
	for _, entry := range entries {
		if !publicFileSyntax.MatchString(entry.Name()) {
			continue
		}
		public, err := readPublic(filepath.Join(dir, entry.Name()))
		if err != nil {
			return nil, err
		}
		if public == nil {
			continue
		}
		name, err := zone.ParseName(public.Hdr.Name)
		if err == nil && !slices.Contains(zones, name) {
			zones = append(zones, name)
		}
	}
	return zones, nil
}

// Select returns the keys that pass a test, in the ring's order.
func (r *Ring) Select(test func(*Key) bool) []*Key {
	return slices.DeleteFunc(slices.Clone(r.Keys), func(k *Key) bool { return !test(k) })
}

// KSKs returns the key-signing keys that are in use, oldest first. If the times of all have run out,
// the last one stays in use, because the parent's DS may still name it.
func (r *Ring) KSKs(now time.Time) []*Key {
	active := r.Select(func(k *Key) bool { return k.IsKSK() && k.Active(now) })
	if len(active) > 0 {
		return active
	}
	retired := r.Select(func(k *Key) bool { return k.IsKSK() && k.Past(Activate, now) })
	return retired[max(0, len(retired)-1):]
}

// Anchor returns the key that the parent's DS should name, or nil if there is no KSK. That is the
// newest KSK whose SyncPublish time has come, or else the oldest.
func (r *Ring) Anchor(now time.Time) *Key {
	var anchor *Key
	for _, k := range r.KSKs(now) {
		if anchor == nil || k.Past(SyncPublish, now) {
			anchor = k
		}
	}
	return anchor
}

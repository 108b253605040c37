package main

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"

	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/zone"
)

// restoreKeys returns the keys of a signed zone. Those in the key directory come first, since they know
// of the rollovers since the backup. If the directory has lost them, it gets the backup's.
func (r *restoration) restoreKeys(z *zone.Snapshot, saved keyring.Files) (*keyring.Ring, error) {
	origin := z.Origin()
	if r.keyDir == "" {
		return nil, fmt.Errorf("%s is signed, so its new serial must be too; name its keys with --keydir", origin)
	}
	ring, err := keyring.Load(r.keyDir, origin, r.now)
	switch {
	case err != nil:
		return nil, err
	case signer.CanResume(z, ring, r.now):
		r.say("The keys in %s belong to the zone, and stay as they are.", r.keyDir)
		return ring, nil
	case len(saved) == 0:
		return nil, fmt.Errorf("neither %s nor the backup has the keys that %s is signed with", r.keyDir, origin)
	case len(ring.KSKs(r.now)) > 0:
		return nil, fmt.Errorf("%s has other keys of %s than the backup; if the parent's DS names the backup's, "+
			"move those files away", r.keyDir, origin)
	}

	if err := r.checkSavedKeys(z, saved); err != nil {
		return nil, fmt.Errorf("the keys in the backup: %w", err)
	}
	present, err := keyring.ReadFiles(r.keyDir, origin)
	if err != nil {
		return nil, err
	}
	wanted := maps.Clone(saved)
	maps.Copy(wanted, present)
	if _, err := wanted.Replace(present, r.keyDir, origin); err != nil {
		return nil, err
	}
	r.say("Put %d key files into %s.", len(wanted)-len(present), r.keyDir)
	return keyring.Load(r.keyDir, origin, r.now)
}

// checkSavedKeys loads the backup's keys from a scratch directory, so that bad ones change nothing.
func (r *restoration) checkSavedKeys(z *zone.Snapshot, saved keyring.Files) error {
	dir, err := os.MkdirTemp(filepath.Dir(r.database), ".keys-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()

	if _, err := saved.Replace(nil, dir, z.Origin()); err != nil {
		return err
	}
	ring, err := keyring.Load(dir, z.Origin(), r.now)
	if err != nil {
		return err
	}
	if !signer.CanResume(z, ring, r.now) {
		return fmt.Errorf("they are not those that %s is signed with", z.Origin())
	}
	return nil
}

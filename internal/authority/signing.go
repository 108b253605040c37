package authority

import (
	"errors"
	"fmt"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/zone"
)

// ErrNoKeys means that a change would leave a signed zone invalid.
var ErrNoKeys = errors.New("the zone is signed, and this server has no keys to sign the change; that needs sign in its stanza")

// Signing returns the zone as a signer.Keeper needs it. The Edit of c is not used.
func (z *Zone) Signing(c Change) signer.Zone { return signing{z, c} }

type signing struct {
	z      *Zone
	change Change
}

func (s signing) Current() *zone.Snapshot { return s.z.Current().Snapshot }

func (s signing) Own() bool { return s.z.log.Stats().OwnSignatures }

func (s signing) Maintain(next *signer.Signer, edit func(*zone.Txn) error) error {
	return s.z.exclusively(func() error {
		return s.z.withSigner(next, func() error {
			return s.z.commitOne(&request{Change: s.change, edits: []func(*zone.Txn) error{edit}, upkeep: true})
		})
	})
}

// withSigner keeps the new signer only if the change that brings it is made.
func (z *Zone) withSigner(next *signer.Signer, change func() error) error {
	old := z.signer
	z.signer, z.newSigner = next, true
	err := change()
	z.newSigner = false
	if err != nil {
		z.signer = old
	}
	return err
}

func (s signing) Rebuild(next *signer.Signer, base, rebuilt *zone.Snapshot) error {
	z := s.z
	z.staging.Lock()
	defer z.staging.Unlock()
	// Most of the changes since base are carried over while updates go on.
	recent := z.Current().Snapshot
	rebuilt, err := carryOver(next, base, recent, rebuilt, recent.Serial())
	if err != nil {
		return err
	}
	return z.exclusively(func() error {
		now := z.Current().Snapshot
		serial := z.policy.Load().Serial.next(now.Serial(), time.Now())
		final, err := carryOver(next, recent, now, rebuilt, serial)
		if err != nil {
			return err
		}
		if err := s.change.Limits.CheckGrowth(now.Size(), final.Size()); err != nil {
			return err
		}
		if err := z.withSigner(next, func() error { return z.install(s.change, final) }); err != nil {
			return err
		}
		// A crash before this leaves a zone that counts as signed elsewhere, which is safe.
		return z.setOwnSignatures(next != nil)
	})
}

// carryOver makes the changes from one version to another in a third, and signs them.
func carryOver(s *signer.Signer, from, to, into *zone.Snapshot, serial uint32) (*zone.Snapshot, error) {
	txn := into.Begin()
	for _, set := range zone.Differences(from, to) {
		if set.Type == dns.TypeSOA || zone.SignerOwns(set.Owner, set.Type, to.Origin()) {
			continue
		}
		txn.DeleteRRset(set.Owner, set.Type)
		for r := range set.Records() {
			if err := txn.Add(r); err != nil {
				return nil, err
			}
		}
	}
	err := txn.Replace(to.SOA().WithSerial(serial))
	if err == nil && s != nil {
		err = s.Sign(txn)
	}
	return txn.Snapshot(), err
}

// Disown stops the signing, and leaves the signatures to a primary.
func (z *Zone) Disown() error {
	return z.exclusively(func() error {
		z.signer = nil
		return z.setOwnSignatures(false)
	})
}

func (z *Zone) setOwnSignatures(own bool) error {
	if z.log.Stats().OwnSignatures == own {
		return nil
	}
	if err := z.log.SetOwnSignatures(own); err != nil {
		return fmt.Errorf("%w: %w", ErrStorage, err)
	}
	return nil
}

package authority

import (
	"errors"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/zone"
)

// ErrNoKeys means that a change was refused because it would leave a signed zone invalid.
var ErrNoKeys = errors.New(
	"the zone is signed, and this server has no keys to sign the change; that needs sign in its stanza")

// Signing returns the zone as a signer.Keeper needs it. The keeper's changes get the author and the
// limits of c, whose Edit is not used.
func (z *Zone) Signing(c Change) signer.Zone { return signerView{zone: z, change: c} }

// A signerView is a Zone as a signer.Zone.
type signerView struct {
	zone   *Zone
	change Change
}

// Current implements signer.Zone.
func (v signerView) Current() *zone.Snapshot { return v.zone.Current().Snapshot }

// HasOwnSignatures implements signer.Zone.
func (v signerView) HasOwnSignatures() bool { return v.zone.journal.Stats().OwnSignatures }

// Maintain implements signer.Zone.
func (v signerView) Maintain(next *signer.Signer, edit func(*zone.Txn) error) error {
	z := v.zone
	change := v.change
	change.Edit = edit
	return z.betweenBatches(func() error {
		r := newRequest(change)
		r.skipRules = true
		return z.withSigner(next, func() error { return z.commitAlone(r) })
	})
}

// Rebuild implements signer.Zone.
func (v signerView) Rebuild(next *signer.Signer, base, rebuilt *zone.Snapshot) error {
	z := v.zone
	z.staging.Lock()
	defer z.staging.Unlock()

	// Most of the changes since base are carried over while updates go on. Updates then wait only
	// for those that came during that.
	recent := z.Current().Snapshot
	rebuilt, err := carryOver(next, base, recent, rebuilt, recent.Serial())
	if err != nil {
		return err
	}

	return z.betweenBatches(func() error {
		current := z.Current().Snapshot
		serial := z.policy.Load().Serial.next(current.Serial(), time.Now())
		final, err := carryOver(next, recent, current, rebuilt, serial)
		if err != nil {
			return err
		}
		if err := v.change.Limits.CheckGrowth(current.Size(), final.Size()); err != nil {
			return err
		}
		if err := z.withSigner(next, func() error { return z.install(v.change, final) }); err != nil {
			return err
		}
		// A crash before this leaves a zone that counts as signed elsewhere, which is safe.
		return z.setOwnSignatures(next != nil)
	})
}

// withSigner makes a change with a new signer, and keeps that signer only if the change is made.
func (z *Zone) withSigner(next *signer.Signer, change func() error) error {
	old := z.signer
	z.signer = next
	z.signerIsNew = true
	err := change()
	z.signerIsNew = false
	if err != nil {
		z.signer = old
	}
	return err
}

// carryOver takes the changes between the versions from and to, and makes them in a third version.
// It gives the result a serial, and signs the changes unless the signer is nil.
func carryOver(s *signer.Signer, from, to, into *zone.Snapshot, serial uint32) (*zone.Snapshot, error) {
	txn := into.Begin()
	for _, set := range zone.Differences(from, to) {
		if set.Type == dns.TypeSOA || zone.SignerOwns(set.Owner, set.Type, to.Origin()) {
			continue
		}
		txn.DeleteRRset(set.Owner, set.Type)
		for record := range set.Records() {
			if err := txn.Add(record); err != nil {
				return nil, err
			}
		}
	}
	if err := txn.Replace(to.SOA().WithSerial(serial)); err != nil {
		return nil, err
	}
	if s != nil {
		if err := s.Sign(txn); err != nil {
			return nil, err
		}
	}
	return txn.Snapshot(), nil
}

// StopSigning is for a zone that becomes a secondary. Its signatures stay, and count from now on as
// those of its primary.
func (z *Zone) StopSigning() error {
	return z.betweenBatches(func() error {
		z.signer = nil
		return z.setOwnSignatures(false)
	})
}

func (z *Zone) setOwnSignatures(own bool) error {
	if z.journal.Stats().OwnSignatures == own {
		return nil
	}
	if err := z.journal.SetOwnSignatures(own); err != nil {
		return storageError(err)
	}
	return nil
}

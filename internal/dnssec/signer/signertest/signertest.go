// Package signertest keeps a zone signed in memory, on a clock that tests set.
package signertest

import (
	"testing"
	"time"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
	"github.com/waypost-dns/waypost/internal/zone/zonetest"
)

// World is a zone in memory, with the keeper that signs it.
type World struct {
	*signer.Keeper
	Authority *authority.Zone
	// Clock is the time that the keeper sees.
	Clock time.Time
	// Logged has the lines that the keeper has logged.
	Logged []string

	t testing.TB
}

// New signs a zone with the default policy. Unless change is nil, it may edit that policy first.
func New(t testing.TB, z *zone.Snapshot, change func(*signer.Policy)) *World {
	t.Helper()
	w := &World{
		Keeper: &signer.Keeper{Policy: signer.DefaultPolicy},
		Clock:  time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC),
		t:      t,
	}
	w.Authority = authority.New(z, journal.NewMemory(zonefile.File{}, journal.Options{}), authority.Observer{})
	t.Cleanup(func() { lab.Check(t, w.Authority.Close()) })
	if change != nil {
		change(&w.Policy)
	}
	if w.Dir == "" {
		w.Dir = t.TempDir()
	}
	w.Restart(0)
	return w
}

// Restart starts a new keeper after an outage.
func (w *World) Restart(outage time.Duration) {
	w.t.Helper()
	w.Keeper = &signer.Keeper{
		Policy: w.Policy,
		Zone:   w.Authority.Signing(authority.Change{}),
		Now:    func() time.Time { return w.Clock },
		Log:    func(text string) { w.Logged = append(w.Logged, text) },
	}
	w.Pass(outage)
}

// Pass moves the clock on, and has the keeper take a step.
func (w *World) Pass(d time.Duration) {
	w.t.Helper()
	w.Clock = w.Clock.Add(d)
	lab.Check(w.t, w.Step(w.t.Context()))
}

// Current returns the zone.
func (w *World) Current() *zone.Snapshot { return w.Authority.Current().Snapshot }

// Ring loads the keys.
func (w *World) Ring() *keyring.Ring {
	w.t.Helper()
	ring, err := keyring.Load(w.Dir, w.Current().Origin(), w.Clock)
	lab.Check(w.t, err)
	return ring
}

// Add adds lines of a zone file, in one change.
func (w *World) Add(text string) {
	w.t.Helper()
	records := zonetest.Records(w.t, text)
	lab.Check(w.t, w.Authority.Apply(authority.Change{Edit: func(txn *zone.Txn) error {
		for _, r := range records {
			if err := txn.Add(r); err != nil {
				return err
			}
		}
		return nil
	}}))
}

package signer_test

import (
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/dnssec/signer/signertest"
	"github.com/waypost-dns/waypost/internal/lab"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

func TestABackupResumesWithKeysThatWereRolledSince(t *testing.T) {
	w := signertest.New(t, zt.Zone(t, "a TXT x"), func(p *signer.Policy) { p.ZSKLifetime = day })
	backup := w.Current()
	passHours := func(hours int) {
		for range hours {
			w.Pass(time.Hour)
		}
	}
	passHours(1)
	ksk, err := w.Ring().Roll(0, w.Clock)
	lab.Check(t, err)
	passHours(30)
	lab.Check(t, w.Ring().Confirm(w.Clock, time.Hour))
	passHours(5)

	stranger := signertest.New(t, zt.Zone(t, ""), nil)
	lab.Equal(t, "whether other keys fit", signer.CanResume(backup, stranger.Ring(), w.Clock), false)
	lab.Equal(t, "whether the zone's keys fit", signer.CanResume(backup, w.Ring(), w.Clock), true)
	txn := backup.Begin()
	lab.Check(t, txn.Replace(backup.SOA().WithSerial(1000)))
	lab.Check(t, signer.Resume(txn, w.Ring(), w.Clock))
	resumed := txn.Snapshot()
	lab.Check(t, valid(resumed, keysOf(resumed), w.Clock))
	lab.Check(t, w.Check(resumed, w.Clock))
	lab.Equal(t, "the signers of the keys", signers(resumed, dns.TypeDNSKEY), []uint16{ksk.Tag})
}

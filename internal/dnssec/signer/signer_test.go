package signer_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/dnssec/signer/signertest"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

var chains = []signer.Chain{signer.NSEC, signer.NSEC3}

// shape is a zone without what depends on the time: the serial, and most of each signature.
func shape(z *zone.Snapshot) (records []zone.Record) {
	for _, r := range zt.All(z) {
		switch r.Type {
		case dns.TypeSOA:
			r = r.WithSerial(0)
		case dns.TypeRRSIG:
			r.Data = r.Data[:8] + r.Data[:8] + r.Data[16:18+len(zt.Origin)] + "x"
		}
		records = append(records, r)
	}
	return records
}

// valid checks each signature with miekg/dns, against a DNSKEY set.
func valid(z *zone.Snapshot, keys zone.RRset, now time.Time) error {
	for set := range z.RRsets() {
		if set.Type != dns.TypeRRSIG {
			continue
		}
		var covered []dns.RR
		for r := range z.Get(set.Owner, set.Covered()).Records() {
			covered = append(covered, r.RR(r.Owner.String()))
		}
		good := false
		for r := range set.Records() {
			signature := r.RR(r.Owner.String()).(*dns.RRSIG)
			for key := range keys.Records() {
				good = good || signature.ValidityPeriod(now) && signature.Verify(key.RR(zt.Origin.String()).(*dns.DNSKEY), covered) == nil
			}
		}
		if !good {
			return fmt.Errorf("%s has no valid signature at %s", zone.Describe(set.Owner, set.Covered()), now)
		}
	}
	return nil
}

func keysOf(z *zone.Snapshot) zone.RRset { return z.Get(zt.Origin, dns.TypeDNSKEY) }

func randomEdit(t *testing.T, random *rand.Rand) func(*zone.Txn) error {
	type step struct {
		record zone.Record
		kind   int
	}
	var steps []step
	for range 1 + random.IntN(4) {
		owner := "test."
		for range random.IntN(5) {
			owner = []string{"a.", "a.", "B.", "*.", `\000.`}[random.IntN(5)] + owner
		}
		data := []string{"TXT x", "TXT y", "MX 1 Mail", "NS x", "NS y", "DS 1 13 9 ab", "DNAME x.", `TYPE65280 \# 0`, "SVCB 1 Up"}[random.IntN(9)]
		steps = append(steps, step{zt.Records(t, fmt.Sprint(owner, " ", 1+random.IntN(2), " ", data))[0], random.IntN(5)})
	}
	return func(txn *zone.Txn) error {
		for _, s := range steps {
			apex := s.record.Owner == zt.Origin
			switch {
			case s.kind < 2 && (!apex || s.record.Type != dns.TypeDS):
				lab.Check(t, txn.Add(s.record))
			case s.kind == 2 || apex:
				txn.DeleteRRset(s.record.Owner, s.record.Type)
			default:
				for set := range txn.RRsets(s.record.Owner) {
					if !zone.IsSignerType(set.Type) {
						txn.DeleteRRset(set.Owner, set.Type)
					}
				}
			}
		}
		return nil
	}
}

func TestAChangeGivesWhatSigningAnewWould(t *testing.T) {
	for _, chain := range chains {
		random := rand.New(rand.NewPCG(7, uint64(chain)))
		w := signertest.New(t, zt.Zone(t, ""), func(p *signer.Policy) { p.Chain = chain })
		for round := range 400 {
			before := w.Current()
			lab.Check(t, w.Authority.Apply(authority.Change{Edit: randomEdit(t, random)}))
			z := w.Current()
			plain, err := signer.Strip(z)
			lab.Check(t, err)
			anew := signertest.New(t, plain, func(p *signer.Policy) { *p = w.Policy }).Current()
			if !slices.Equal(shape(z), shape(anew)) {
				diff, _ := zone.Compare(before, z, 1<<30)
				t.Fatalf("%s, after -%s +%s\ngot  %s\nwant %s", chain, zt.Text(diff.Deleted...), zt.Text(diff.Added...), zt.Text(shape(z)...), zt.Text(shape(anew)...))
			}
			if round%20 == 0 {
				lab.Check(t, valid(z, keysOf(z), w.Clock))
			}
		}
	}
}

func TestAChangeSignsOnlyWhatItTouches(t *testing.T) {
	for _, c := range []struct {
		chain       signer.Chain
		added, want string
	}{
		{signer.NSEC, "n5 TXT y", "SOA TXT"},
		{signer.NSEC3, "n5 TXT y", "SOA TXT"},
		{signer.NSEC, "n5 MX 1 x", "MX NSEC SOA"},
		{signer.NSEC, "new TXT y", "NSEC NSEC SOA TXT"},
		{signer.NSEC3, "new TXT y", "NSEC3 NSEC3 SOA TXT"},
		{signer.NSEC3, "new.deep TXT y", "NSEC3 NSEC3 NSEC3 NSEC3 SOA TXT"},
		{signer.NSEC, "glue.child A 192.0.2.1", "SOA"},
	} {
		w := signertest.New(t, zt.Zone(t, "$GENERATE 1-200 n$ TXT x\nchild NS x"), func(p *signer.Policy) { p.Chain = c.chain })
		w.Clock = w.Clock.Add(time.Minute)
		w.Add(c.added)
		var got []string
		for e, err := range w.Authority.Current().History() {
			lab.Check(t, err)
			for _, r := range e.Diff.Added {
				if signature, ok := r.RR(".").(*dns.RRSIG); ok {
					got = append(got, dns.TypeToString[signature.TypeCovered])
				}
			}
			break
		}
		slices.Sort(got)
		if strings.Join(got, " ") != c.want {
			t.Errorf("%+v signs %s", c, got)
		}
	}
}

// updating makes a change while the whole zone is being signed.
type updating struct {
	signer.Zone
	change func()
}

func (u updating) Rebuild(s *signer.Signer, base, rebuilt *zone.Snapshot) error {
	u.change()
	return u.Zone.Rebuild(s, base, rebuilt)
}

func TestUpdatesDuringTheSigningOfAZoneAreKept(t *testing.T) {
	w := signertest.New(t, zt.Zone(t, "a.child TXT x"), nil)
	w.Zone = updating{w.Zone, func() { w.Add("child NS x\nnew TXT x") }}
	w.Chain = signer.NSEC3
	w.Pass(0)
	want := signertest.New(t, zt.Zone(t, "a.child TXT x\nchild NS x\nnew TXT x"), func(p *signer.Policy) { *p = w.Policy }).Current()
	if z := w.Current(); !slices.Equal(shape(z), shape(want)) || z.Serial() != 4 || valid(z, keysOf(z), w.Clock) != nil {
		t.Errorf("the zone is %s", zt.Text(shape(z)...))
	}
}

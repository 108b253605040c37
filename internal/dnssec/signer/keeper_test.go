package signer_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/dnssec/signer/signertest"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

const (
	day = 24 * time.Hour
	// longTTL is that of one record. All others have five minutes.
	longTTL = day
)

// A resolver has every version of the zone that may still be in its cache, and
// checks every mixture of them.
type resolver struct {
	t *testing.T
	*signertest.World
	versions []version
	anchors  []*dns.DS
	checked  map[[2]*zone.Snapshot]bool
}

type version struct {
	*zone.Snapshot
	until time.Time // when the last secondary stopped serving it
}

func newResolver(t *testing.T, change func(*signer.Policy)) *resolver {
	r := &resolver{t: t, World: signertest.New(t, zt.Zone(t, "long 1d TXT x\nshort TXT x"), change), checked: make(map[[2]*zone.Snapshot]bool)}
	r.anchors = []*dns.DS{r.Ring().Anchor(r.Clock).DS()}
	return r
}

// run lets time pass in steps, and stops early once done holds.
func (r *resolver) run(span, step time.Duration, done func() bool) {
	r.t.Helper()
	for end := r.Clock.Add(span); r.Clock.Before(end) && (done == nil || !done()); {
		if n := len(r.versions); n == 0 || r.versions[n-1].Snapshot != r.Current() {
			r.versions = append(r.versions, version{Snapshot: r.Current()})
		}
		r.Pass(step)
		r.versions[len(r.versions)-1].until = r.Clock.Add(r.Propagation)
		r.check()
	}
}

func (r *resolver) check() {
	r.t.Helper()
	now := r.Current()
	if left := signer.EarliestExpiry(now, r.Clock).Sub(r.Clock); left < r.Validity/3 {
		r.t.Fatalf("a signature has only %s left", left)
	}
	r.versions = slices.DeleteFunc(r.versions, func(v version) bool { return v.until.Add(longTTL).Before(r.Clock) })
	for _, old := range r.versions {
		if pair := [2]*zone.Snapshot{old.Snapshot, now}; !r.checked[pair] {
			r.checked[pair] = true
			lab.Check(r.t, valid(old.Snapshot, keysOf(now), r.Clock))
			if old.until.Add(5 * time.Minute).After(r.Clock) {
				lab.Check(r.t, valid(now, keysOf(old.Snapshot), r.Clock))
			}
		}
		if old.until.Add(5 * time.Minute).After(r.Clock) {
			r.checkAnchors(old.Snapshot)
		}
	}
	r.checkAnchors(now)
}

// checkAnchors wants each DS that may be cached to lead to the DNSKEY set.
func (r *resolver) checkAnchors(z *zone.Snapshot) {
	r.t.Helper()
	for _, ds := range r.anchors {
		if !slices.Contains(signers(z, dns.TypeDNSKEY), ds.KeyTag) {
			r.t.Fatalf("at %s, key %d does not sign the DNSKEY set of serial %d", r.Clock, ds.KeyTag, z.Serial())
		}
	}
}

func signers(z *zone.Snapshot, covered uint16) (tags []uint16) {
	for r := range z.Begin().Signatures(zt.Origin, covered).Records() {
		tags = append(tags, r.RR(".").(*dns.RRSIG).KeyTag)
	}
	return tags
}

func cds(z *zone.Snapshot) *dns.CDS { return z.Get(zt.Origin, dns.TypeCDS).First().RR(".").(*dns.CDS) }

func TestTheParentIsOfferedNoDSUntilCachesHaveTheSignatures(t *testing.T) {
	r := newResolver(t, nil)
	expectOffer := func(when string, want bool) {
		t.Helper()
		for _, rrtype := range []uint16{dns.TypeCDS, dns.TypeCDNSKEY} {
			lab.Equal(t, dns.TypeToString[rrtype]+" "+when, !r.Current().Get(zt.Origin, rrtype).Empty(), want)
		}
		lab.Equal(t, "the log's advice "+when, strings.HasPrefix(r.Logged[len(r.Logged)-1], "The DS for"), want)
		lab.Check(t, valid(r.Current(), keysOf(r.Current()), r.Clock))
	}
	expectOffer("at first", false)
	r.Restart(3 * day)
	expectOffer("after an outage, in which no secondary got the zone", false)
	r.Pass(longTTL + r.Propagation - time.Second)
	expectOffer("a second early", false)
	r.Pass(time.Second)
	expectOffer("when it is safe", true)
	lab.Equal(t, "the digest", cds(r.Current()).Digest, r.anchors[0].Digest)
	r.Restart(0)
	expectOffer("after a restart", true)
}

func TestAPlannedTimeHoldsTheFirstCDSBack(t *testing.T) {
	w := signertest.New(t, zt.Zone(t, ""), nil)
	ring := w.Ring()
	lab.Check(t, ring.Set(ring.Anchor(w.Clock), keyring.Times{keyring.SyncPublish: w.Clock.Add(2 * day)}))
	for _, want := range []int{0, 1} {
		w.Pass(day)
		lab.Equal(t, "the count of CDS records", w.Current().Get(zt.Origin, dns.TypeCDS).Len(), want)
	}
}

func TestZoneSigningKeysRollByThemselves(t *testing.T) {
	r := newResolver(t, func(p *signer.Policy) { p.ZSKLifetime = 30 * day })
	used, most := make(map[uint16]bool), 0
	r.run(110*day, 40*time.Minute, func() bool {
		used[signers(r.Current(), dns.TypeSOA)[0]], most = true, max(most, keysOf(r.Current()).Len())
		return false
	})
	if len(used) != 4 || most != 3 || keysOf(r.Current()).Len() != 2 {
		t.Errorf("%d keys have signed, with up to %d in the zone and %d now", len(used), most, keysOf(r.Current()).Len())
	}
}

func TestAnOutageShortensNoWait(t *testing.T) {
	r := newResolver(t, func(p *signer.Policy) { p.ZSKLifetime = day })
	first := signers(r.Current(), dns.TypeSOA)
	r.run(2*day, 10*time.Minute, func() bool { return keysOf(r.Current()).Len() == 3 })
	r.Restart(3 * time.Hour) // no secondary may have the new key yet
	r.run(time.Hour, 10*time.Minute, nil)
	if !slices.Equal(signers(r.Current(), dns.TypeSOA), first) {
		t.Error("the new key signs too early")
	}
	r.run(time.Hour, 10*time.Minute, nil)
	r.Add("new TXT x")
	if slices.Equal(signers(r.Current(), dns.TypeSOA), first) {
		t.Error("the new key does not sign")
	}
}

func TestTheKeySigningKeyRollsInConfirmedSteps(t *testing.T) {
	for _, algorithm := range []uint8{0, dns.ED25519} {
		r := newResolver(t, nil)
		old := r.anchors[0]
		r.run(2*day, time.Hour, nil)
		key, err := r.Ring().Roll(algorithm, r.Clock)
		lab.Check(t, err)
		if _, err := r.Ring().Roll(0, r.Clock); err == nil || r.Ring().Confirm(r.Clock, 0) == nil {
			t.Error("a step was taken out of turn")
		}
		r.run(3*day, 10*time.Minute, func() bool { return cds(r.Current()).KeyTag != old.KeyTag })
		if cds(r.Current()).Digest != key.DS().Digest || !strings.Contains(r.Logged[len(r.Logged)-1], key.DSLine()) {
			t.Fatalf("the parent is not told of the new key: %q", r.Logged)
		}
		r.anchors = append(r.anchors, key.DS())
		r.run(20*day, 2*time.Hour, nil) // the operator takes their time
		lab.Check(t, r.Ring().Confirm(r.Clock, day))
		r.run(day-time.Hour, time.Hour, nil)
		r.anchors = r.anchors[1:]
		r.run(2*time.Hour, time.Hour, nil)
		if z := r.Current(); keysOf(z).Len() != 2 || len(signers(z, dns.TypeSOA)) != 1 || r.Ring().RolloverStage(r.Clock) != keyring.Settled {
			t.Errorf("the old keys are still there: %s", zt.Text(slices.Collect(keysOf(z).Records())...))
		}
	}
}

func TestSignaturesAreRenewedOverTimeAlsoAfterAnOutage(t *testing.T) {
	w := signertest.New(t, zt.Zone(t, "$GENERATE 1-500 n$ TXT x"), func(p *signer.Policy) { p.Chain = signer.NSEC3 })
	for _, outage := range []time.Duration{0, 6 * day, 400 * day} {
		w.Restart(outage)
		lab.Check(t, valid(w.Current(), keysOf(w.Current()), w.Clock))
		total := 0
		for range 15 * 4 {
			before := w.Current()
			w.Pass(6 * time.Hour)
			diff, _ := zone.Compare(before, w.Current(), 1<<30)
			total += len(diff.Added)
			if len(diff.Added) > 100 {
				t.Fatalf("after an outage of %s, %d of 1,000 signatures are renewed at once", outage, len(diff.Added))
			}
		}
		if total < 1000 || signer.EarliestExpiry(w.Current(), w.Clock).Sub(w.Clock) < 7*day {
			t.Errorf("only %d signatures were renewed", total)
		}
	}
}

func TestTheChainFollowsTheSOAsMinimum(t *testing.T) {
	for _, chain := range chains {
		w := signertest.New(t, zt.Zone(t, "a.b TXT x"), func(p *signer.Policy) { p.Chain = chain })
		soa := zt.Records(t, "@ SOA a. b. 9 1 1 1 7")[0]
		lab.Check(t, w.Authority.Apply(authority.Change{Edit: func(txn *zone.Txn) error { return txn.Replace(soa) }}))
		w.Pass(0)
		for _, r := range zt.All(w.Current()) {
			if (r.Type == dns.TypeNSEC || r.Type == dns.TypeNSEC3) && r.TTL != 7 {
				t.Error(r)
			}
		}
		lab.Check(t, valid(w.Current(), keysOf(w.Current()), w.Clock))
	}
}

func TestLostKeys(t *testing.T) {
	r := newResolver(t, nil)
	remove := func(key *keyring.Key) {
		lab.Check(t, os.Remove(filepath.Join(r.Dir, fmt.Sprintf("Ktest.+013+%05d.key", key.Tag))))
	}
	r.run(time.Hour, time.Hour, nil)
	remove(r.Ring().Select(func(k *keyring.Key) bool { return !k.IsKSK() })[0])
	r.run(3*day, 20*time.Minute, nil)
	if keysOf(r.Current()).Len() != 2 || len(r.Ring().Keys) != 2 {
		t.Errorf("the ZSK was not replaced: %q", r.Logged)
	}
	remove(r.Ring().Anchor(r.Clock))
	before := r.Current()
	if err := r.Step(t.Context()); !errors.Is(err, signer.ErrKeysMissing) || r.Current() != before || len(r.Ring().Keys) != 1 {
		t.Errorf("with no KSK: %v", err)
	}
}

func TestAKSKStaysPastItsTimesUntilItHasASuccessor(t *testing.T) {
	r := newResolver(t, nil)
	ring := r.Ring()
	lab.Check(t, ring.Set(ring.Anchor(r.Clock), keyring.Times{keyring.Inactive: r.Clock.Add(day), keyring.Delete: r.Clock.Add(2 * day)}))
	r.run(16*day, 6*time.Hour, nil)
	_, err := r.Ring().Roll(0, r.Clock)
	lab.Check(t, err)
	r.run(3*day, time.Hour, nil)
	if r.Ring().RolloverStage(r.Clock) != keyring.AwaitingDS {
		t.Errorf("the stage is %d", r.Ring().RolloverStage(r.Clock))
	}
}

func TestSignaturesFromAClockThatWasAheadAreReplaced(t *testing.T) {
	w := signertest.New(t, zt.Zone(t, "a TXT x"), func(p *signer.Policy) { p.ZSKLifetime = 0 })
	w.Pass(400 * day)
	w.Pass(-399 * day)
	lab.Check(t, valid(w.Current(), keysOf(w.Current()), w.Clock))
}

package cluster

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/lab"
)

func signingPolicy(t *testing.T) *signer.Policy {
	policy := signer.DefaultPolicy
	policy.Dir = t.TempDir()
	return &policy
}

func (p *primary) keyFiles() keyring.Files {
	p.t.Helper()
	// A member writes its directory under this lock.
	p.keys.mu.Lock()
	defer p.keys.mu.Unlock()
	files, err := keyring.ReadFiles(p.keys.policy.Dir, p.origin)
	lab.Check(p.t, err)
	return files
}

func TestKeyFilesAreSharedWithThoseWhoHaveTheSecret(t *testing.T) {
	_, config := startEtcd(t)
	config.Secret = strings.Repeat("a", MinSecret)
	a := join(t, config, signingPolicy(t))
	b := join(t, config, signingPolicy(t))

	a.sign()
	files := a.keyFiles()
	lab.Equal(t, "the count of files, two for each key", len(files), 4)
	lab.Eventually(t, "b to have the files", func() bool { return maps.Equal(b.keyFiles(), files) })

	a.add("a TXT x")
	b.add("b TXT x")
	lab.Eventually(t, "equal zones", func() bool { return a.text() == b.text() })
	lab.Equal(t, "the count of signatures", len(a.signersOf("a.test.")), 1)
	lab.Equal(t, "the keys that b signs with", a.signersOf("b.test."), a.signersOf("a.test."))

	sealed := a.stored(a.space.keyFiles())[0].Value
	for name := range files {
		lab.Equal(t, "etcd shows "+name, bytes.Contains(sealed, []byte(name)), false)
	}

	config.Secret = strings.Repeat("b", MinSecret)
	stranger := join(t, config, signingPolicy(t))
	const complaint = "ERROR: DNSSEC for test.: the keys in etcd are encrypted with another etcd_secret"
	lab.Eventually(t, "a complaint", func() bool { return slices.Contains(stranger.lines.Lines(), complaint) })
	lab.Equal(t, "with another secret, it lacks the keys", stranger.LacksKeys(), true)
	lab.Equal(t, "the count of its files", len(stranger.keyFiles()), 0)
}

// sign has a primary make the first keys, and sign the zone with them.
func (p *primary) sign() {
	p.t.Helper()
	keeper := &signer.Keeper{
		Policy: *p.keys.policy,
		Zone:   p.zone.Signing(authority.Change{}),
		Now:    time.Now,
		Log:    func(string) {},
	}
	lab.Eventually(p.t, "the zone to be signed", func() bool { return keeper.Step(p.t.Context()) == nil })
}

func (p *primary) ring() *keyring.Ring {
	p.t.Helper()
	ring, err := keyring.Load(p.keys.policy.Dir, p.origin, time.Now())
	lab.Check(p.t, err)
	return ring
}

// A keyChange does something to a key directory.
type keyChange func(*keyring.Ring) error

func addZSK(ring *keyring.Ring) error {
	_, err := ring.Generate(dns.ECDSAP256SHA256, false, keyring.Times{keyring.Publish: time.Now()})
	return err
}

func rollKSK(ring *keyring.Ring) error {
	_, err := ring.Roll(0, time.Now())
	return err
}

// retireKSK changes the file of a key, as the confirmation of a rollover does.
func retireKSK(ring *keyring.Ring) error {
	return ring.Set(ring.Anchor(time.Now()), keyring.Times{keyring.Inactive: time.Now().Add(time.Hour)})
}

// changeKeysAtOnce changes the directories of two primaries, so that the first reaches etcd before the
// second has seen its own change. It returns what each directory had after its change.
func changeKeysAtOnce(first, second *primary, ofFirst, ofSecond keyChange) (keyring.Files, keyring.Files) {
	t := first.t
	t.Helper()
	second.keys.mu.Lock()
	defer second.keys.mu.Unlock()
	lab.Check(t, ofSecond(second.ring()))
	secondFiles, err := keyring.ReadFiles(second.keys.policy.Dir, second.origin)
	lab.Check(t, err)

	lab.Check(t, ofFirst(first.ring()))
	firstFiles := first.keyFiles()
	digest := digestKeyFiles(firstFiles).Keys
	lab.Eventually(t, "the first change to reach etcd", func() bool { return first.head.Load().Keys == digest })
	return firstFiles, secondFiles
}

func TestSimultaneousChangesOfKeys(t *testing.T) {
	t.Parallel()
	cases := map[string]struct {
		first, second keyChange
		secondStays   bool
	}{
		"a new KSK outlasts a new ZSK":     {first: addZSK, second: rollKSK, secondStays: true},
		"a changed KSK outlasts a new ZSK": {first: addZSK, second: retireKSK, secondStays: true},
		"two new KSKs make one rollover":   {first: rollKSK, second: rollKSK},
		"two new ZSKs make one rollover":   {first: addZSK, second: addZSK},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			_, config := startEtcd(t)
			config.Secret = strings.Repeat("a", MinSecret)
			a := join(t, config, signingPolicy(t))
			b := join(t, config, signingPolicy(t))
			a.sign()
			lab.Eventually(t, "b to have the files", func() bool { return maps.Equal(b.keyFiles(), a.keyFiles()) })

			before := a.keyFiles()
			want, ofB := changeKeysAtOnce(a, b, c.first, c.second)
			for name, text := range ofB {
				if c.secondStays && text != before[name] {
					want[name] = text
				}
			}
			lab.Eventually(t, "both to have the outcome", func() bool {
				return maps.Equal(a.keyFiles(), want) && maps.Equal(b.keyFiles(), want)
			})
			lab.Equal(t, "b has set files aside", b.lines.Has(keyring.SetAsideSuffix), !c.secondStays)
		})
	}
}

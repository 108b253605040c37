//go:build peers

package peers

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/dnssec/signer/signertest"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

func secondaryOf(primary *lab.Server, origin string) string {
	return fmt.Sprintf("zone %q { type secondary; file %q; primaries { 127.0.0.1 port %d key %s; }; };\n", origin, origin+"copy", primary.Port, lab.KeyName)
}

func ds(t *testing.T, s *lab.Server, origin string) string {
	return lab.Command{Dir: s.Dir}.Run(t, lab.Binary(t, "waypost"), "ds", "--zone", origin, "keys")
}

// delegations gives a generated zone a child with a DS, and one without below an empty non-terminal.
var delegations = "d 300 NS ns.invalid.\nd 300 DS 1 13 2 " + strings.Repeat("AB", 32) + "\nc.c 300 NS ns.invalid.\n"

func (g generator) zoneWithChildren() string {
	lines := slices.DeleteFunc(strings.SplitAfter(g.zone(1, 60), "\n"), func(line string) bool {
		return strings.HasPrefix(line, "d."+g.origin) || strings.HasPrefix(line, "c.c."+g.origin) || strings.Contains(line, " KEY ")
	})
	return strings.Join(lines, "") + delegations
}

func TestSignedZonesStayValidUnderUpdates(t *testing.T) {
	for _, chain := range []string{"nsec", "nsec3"} {
		t.Run(chain, func(t *testing.T) {
			ours, bind := lab.NewServer(t), lab.NewServer(t)
			var corefile, named string
			var generators []generator
			for seed := range *seeds / 2 {
				g := newGenerator(t, seed)
				algorithm := []string{"ecdsap256sha256", "ed25519", "rsasha256", "ecdsap384sha384", "rsasha512"}[seed%5]
				corefile += lab.Notifying(lab.With(lab.Primary(g.origin), "sign keys "+chain+" algorithm "+algorithm), bind.Addr)
				ours.With(lab.Files{g.origin + "zone": g.zoneWithChildren()})
				generators, named = append(generators, g), named+secondaryOf(ours, g.origin)
			}
			ours.Waypost(corefile).Start()
			bind.BIND(likeUs, named).Start()
			anchors, seen := make(map[string]string), make(map[string]int)
			for _, g := range generators {
				anchors[g.origin] = ds(t, ours, g.origin)
			}

			for round := range 2 {
				// New resolvers have nothing cached from before the updates.
				resolvers := []*lab.Server{unbound(t, ours, anchors), unbound(t, bind, anchors)}
				for _, g := range generators {
					for i := range 80 * round {
						data := slices.DeleteFunc(ours.AXFR(g.origin), func(rr dns.RR) bool {
							return zone.IsSignerType(rr.Header().Rrtype) || zone.IsKeyType(rr.Header().Rrtype)
						})
						m := g.update(data)
						// The random SOA has timers and a minimum of seconds. And dnssec-verify
						// wants a KEY at a delegation in the NSEC record, as RFC 2535 did.
						m.Ns = slices.DeleteFunc(m.Ns, func(rr dns.RR) bool { return rr.Header().Rrtype == dns.TypeSOA || rr.Header().Rrtype == dns.TypeKEY })
						ours.Exchange("tcp", lab.Sign(m))
						if i%20 == 0 {
							judge(t, ours, g.origin)
						}
					}
					serial, _ := ours.Serial(g.origin)
					bind.AwaitSerial(g.origin, serial)
					judge(t, ours, g.origin)
					judge(t, bind, g.origin)
					g.compareProofs(ours, bind, seen, resolvers...)
				}
			}
			expectAllProofs(t, seen)
			if log := bind.Log(); strings.Contains(log, "failed") {
				t.Errorf("BIND has not taken every IXFR:\n%s", log)
			}
		})
	}
}

func keygen(in lab.Command, t *testing.T, args ...string) {
	lab.Check(t, os.MkdirAll(filepath.Join(in.Dir, "keys"), 0o700))
	in.Run(t, append([]string{"dnssec-keygen", "-q", "-K", "keys"}, args...)...)
}

func TestZonesSignedElsewhereAreServedWithProofs(t *testing.T) {
	for name, options := range map[string][]string{"nsec": nil, "nsec3": {"-3", "ab12", "-H", "3"}, "opt-out": {"-3", "-", "-A"}} {
		t.Run(name, func(t *testing.T) {
			in, zones, anchors, seen := lab.Command{Dir: t.TempDir()}, make(map[string]string), make(map[string]string), make(map[string]int)
			var generators []generator
			for seed := range *seeds / 3 {
				g := newGenerator(t, 100+seed)
				keygen(in, t, "-a", "ECDSAP256SHA256", "-f", "KSK", g.origin)
				lab.Files{"zone": g.zoneWithChildren()}.Write(t, in.Dir)
				// For a few generated zones, dnssec-signzone fails its own check.
				if out, err := in.Try(slices.Concat([]string{"dnssec-signzone", "-q", "-S", "-z", "-K", "keys", "-o", g.origin}, options, []string{"zone"})...); err != nil {
					t.Logf("%s is left out: %s", g.origin, out)
					continue
				}
				zones[g.origin], anchors[g.origin] = lab.ReadFile(t, in.Dir, "zone.signed"), ds(t, &lab.Server{Dir: in.Dir}, g.origin)
				generators = append(generators, g)
			}
			fromFile, bind := pair(t, zones)
			var corefile string
			for origin := range zones {
				corefile += lab.Secondary(origin, bind.Addr)
			}
			secondary := lab.NewServer(t).Waypost(corefile).Start()
			var resolvers []*lab.Server
			if name != "opt-out" { // which makes denials insecure
				resolvers = append(resolvers, unbound(t, secondary, anchors))
			}
			for _, g := range generators {
				secondary.AwaitSerial(g.origin, 1)
				g.compareProofs(fromFile, bind, seen)
				g.compareProofs(secondary, bind, seen, resolvers...)
				reply := fromFile.Exchange("tcp", lab.Sign(lab.Addition(t, g.origin, "new."+g.origin+" TXT x")))
				if reply.Rcode != dns.RcodeRefused || !strings.Contains(reply.String(), "has no keys to sign") {
					t.Errorf("an update:\n%s", reply)
				}
			}
			expectAllProofs(t, seen)
		})
	}
}

func tags(s *lab.Server, qtype uint16) (tags []uint16) {
	for _, rr := range s.Exchange("tcp", lab.Question(origin, qtype)).Answer {
		tags = append(tags, rr.(*dns.DNSKEY).KeyTag())
	}
	return slices.Sorted(slices.Values(tags))
}

func TestKeysGoBetweenBINDAndUs(t *testing.T) {
	for _, algorithm := range []string{"ECDSAP256SHA256", "ED25519", "RSASHA256"} {
		s := lab.NewServer(t).With(zoneFile(1, "a TXT x\n"))
		in := lab.Command{Dir: s.Dir}
		keygen(in, t, "-a", algorithm, "-f", "KSK", origin)
		keygen(in, t, "-a", algorithm, origin)
		in.Run(t, "dnssec-signzone", "-q", "-S", "-K", "keys", "-3", "ab", "-o", origin, "-f", origin+"zone", origin+"zone")
		before := tags(s.Waypost(lab.Primary(origin)).Start(), dns.TypeDNSKEY)
		s.Stop()
		s.Waypost(lab.With(lab.Primary(origin), "sign keys nsec3")).Start().Update(lab.Addition(t, origin, "b.example.org. TXT x"))
		judge(t, s, origin)
		digest := strings.Fields(lab.ReadFile(t, s.Dir, "dsset-"+origin))[6]
		if after := tags(s, dns.TypeDNSKEY); !slices.Equal(before, after) || len(after) != 2 || !strings.Contains(ds(t, s, origin), digest) {
			t.Errorf("%s: the keys %v have become %v, or the DS is another", algorithm, before, after)
		}

		s = lab.NewServer(t).With(zoneFile(1, "")).Waypost(lab.With(lab.Primary(origin), "sign keys algorithm "+algorithm)).Start()
		lab.Command{Dir: s.Dir}.Run(t, "dnssec-signzone", "-q", "-S", "-K", "keys", "-o", origin, origin+"zone")
	}
}

// The server keeps its own time, so this test drives the signer alone.
func TestEveryVersionOfARolloverIsValid(t *testing.T) {
	w := signertest.New(t, zt.Zone(t, "*.a TXT x\nb NS b\nb A 192.0.2.1"), func(p *signer.Policy) {
		p.Chain, p.ZSKLifetime = signer.NSEC3, 10*24*time.Hour
	})
	in, judged := lab.Command{Dir: t.TempDir()}, 0
	parent := w.Ring().Anchor(w.Clock)
	for hour := range 40 * 24 {
		before := w.Current()
		switch ring := w.Ring(); hour {
		case 5 * 24:
			_, err := ring.Roll(dns.ED25519, w.Clock)
			lab.Check(t, err)
		case 12 * 24:
			parent = ring.Anchor(w.Clock)
			lab.Check(t, ring.Confirm(w.Clock, 24*time.Hour))
		}
		w.Pass(time.Hour)
		if w.Current() == before {
			continue
		}
		var text strings.Builder
		lab.Check(t, zonefile.Write(&text, w.Current()))
		lab.Files{"zone": text.String(), "ds": parent.DSLine() + "\n"}.Write(t, in.Dir)
		in.Run(t, "ldns-verify-zone", "-t", w.Clock.Format("20060102150405"), "-k", "ds", "zone")
		judged++
	}
	if judged < 15 || parent.Algorithm != dns.ED25519 {
		t.Errorf("%d versions were judged, and the parent has algorithm %d", judged, parent.Algorithm)
	}
}

func TestSigningGoesOnAndOffWithReloads(t *testing.T) {
	ours, bind := lab.NewServer(t), lab.NewServer(t)
	plain := lab.Notifying(lab.Primary(origin), bind.Addr)
	ours.With(zoneFile(1, "$GENERATE 1-300 n$.x TXT x\n")).Waypost(plain).Start()
	bind.BIND("", secondaryOf(ours, origin)).Start()
	for _, c := range []struct {
		sign, logged string
		link         uint16
	}{
		{"sign keys", "Signed", dns.TypeNSEC}, {"sign keys nsec3", "Signed", dns.TypeNSEC3},
		{"sign keys nsec3 withdraw", "asked to delete", dns.TypeNSEC3}, {"", "no longer signed", 0}, {"sign keys", "Signed", dns.TypeNSEC},
	} {
		logged := len(ours.Log())
		ours.Reload(lab.With(plain, c.sign))
		ours.Await(c.logged, func() bool { return strings.Contains(ours.Log()[logged:], c.logged) })
		ours.Update(lab.Addition(t, origin, fmt.Sprintf("u%d.%s TXT x", logged, origin)))
		verify(t, ours, bind)
		if c.link == 0 {
			if text := strings.Join(bind.Contents(origin), "\n"); strings.Contains(text, "RRSIG") || strings.Contains(text, "NSEC") || strings.Contains(text, "KEY") {
				t.Fatalf("the zone is not unsigned:\n%s", text)
			}
			continue
		}
		judge(t, bind, origin)
		lab.Check(t, secure(unbound(t, bind, map[string]string{origin: ds(t, ours, origin)}), "absent."+origin, dns.TypeA, dns.RcodeNameError))
		if denial := bind.Exchange("tcp", lab.Secure("absent."+origin, dns.TypeA)); !strings.Contains(denial.String(), "\t"+dns.TypeToString[c.link]+"\t") {
			t.Errorf("with %q:\n%s", c.sign, denial)
		}
	}
}

func TestDelv(t *testing.T) {
	for _, chain := range []string{"nsec", "nsec3"} {
		s := lab.NewServer(t).With(zoneFile(1, "a.*.empty TXT x\nb TXT x\n*.wild TXT x\n*.alias CNAME x.wild\nd DNAME wild\n"))
		s.Waypost(lab.With(lab.Primary(origin), "sign keys "+chain)).Start()
		anchor := strings.Fields(ds(t, s, origin))
		s.With(lab.Files{"anchor": fmt.Sprintf("trust-anchors { %s static-ds %s %q; };", origin, strings.Join(anchor[3:6], " "), anchor[6])})
		for _, name := range []string{"b", "absent", "empty", "x.y.empty", "x.wild", "x.alias", "x.d"} {
			for _, qtype := range []string{"TXT", "MX"} {
				out := lab.Command{Dir: s.Dir}.Run(t, "delv", "@127.0.0.1", "-p", fmt.Sprint(s.Port), "-a", "anchor", "+root="+origin, name+"."+origin, qtype)
				if !strings.Contains(out, "fully validated") || strings.Contains(out, "unsigned") {
					t.Errorf("%s, %s %s:\n%s", chain, name, qtype, out)
				}
			}
		}
	}
}

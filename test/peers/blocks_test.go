//go:build peers

package peers

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/number/blocks/plantest"
)

func TestABINDSecondaryRoutesBlocksAsTheModelDoes(t *testing.T) {
	const suffix = "e164.test."
	for i, signing := range []string{"", "sign keys nsec", "sign keys nsec3"} {
		t.Run(signing, func(t *testing.T) {
			plan := plantest.New(rand.New(rand.NewPCG(uint64(i), 1)), suffix)
			for range 5 {
				plan.Step()
			}
			ours, bind := lab.NewServer(t), lab.NewServer(t)
			ours.With(lab.Files{suffix + "zone": lab.Apex + plan.Records()}).
				Waypost(lab.Notifying(lab.With(lab.Primary(suffix, "enum {\nblocks\n}"), signing), bind.Addr)).Start()
			bind.BIND(likeUs, secondaryOf(ours, suffix)).Start()

			for range *seeds {
				for range 10 {
					m := new(dns.Msg).SetUpdate(suffix)
					for _, c := range plan.Step() {
						m.RemoveRRset([]dns.RR{&dns.NAPTR{Hdr: dns.RR_Header{Name: c.Owner, Rrtype: dns.TypeNAPTR}}})
						if c.Record != "" {
							m.Insert(lab.RRs(t, c.Record))
						}
					}
					ours.Update(m)
				}
				serial, _ := ours.Serial(suffix)
				bind.AwaitSerial(suffix, serial)
				for name, want := range plan.Answers() {
					for _, s := range []*lab.Server{ours, bind} {
						if reply := s.Query(name, dns.TypeNAPTR); plantest.Outcome(reply.Rcode, reply.Answer) != want {
							t.Fatalf("%s should say %s:\n%s\nfor\n%s", s.Command[0], want, reply, plan.Records())
						}
					}
				}
				if signing != "" {
					judge(t, bind, suffix)
				}
			}
			if signing == "" {
				return
			}
			resolver := unbound(t, bind, map[string]string{suffix: ds(t, ours, suffix)})
			for name, want := range plan.Answers() {
				q := lab.Secure(name, dns.TypeNAPTR)
				q.RecursionDesired = true
				if reply := resolver.Exchange("tcp", q); !reply.AuthenticatedData || plantest.Outcome(reply.Rcode, reply.Answer) != want {
					t.Fatalf("a validator should say %s:\n%s", want, reply)
				}
			}
		})
	}
}

func TestATableALiveZoneAndItsBINDSecondaryGiveTheSameURIs(t *testing.T) {
	const suffix = "e164.test."
	for i, signing := range []string{"", "sign keys nsec", "sign keys nsec3"} {
		t.Run(signing, func(t *testing.T) {
			table, ours, bind := lab.NewServer(t), lab.NewServer(t), lab.NewServer(t)
			tableCorefile := lab.Block(suffix, "enum {\nnumbers n.csv\nreload 0\n}")
			table.With(lab.Files{"n.csv": "number,uri\n"}).Waypost(tableCorefile).Start()
			ours.With(lab.Files{suffix + "zone": lab.Apex}).
				Waypost(lab.Notifying(lab.With(lab.Primary(suffix, "enum {\nblocks\n}"), signing), bind.Addr)).Start()
			bind.BIND(likeUs, secondaryOf(ours, suffix)).Start()

			random := rand.New(rand.NewPCG(uint64(i), 2))
			for range 1 + *seeds/4 {
				text, _ := plantest.RandomTable(random)
				lab.Equal(t, "the reload", table.With(lab.Files{"n.csv": text}).Reload(tableCorefile), true)
				lab.Command{Dir: ours.Dir, Input: text}.Run(t, lab.Binary(t, "waypost"), "import", "--server", ours.Addr,
					"--key", "lab.key", "--zone", suffix, "--sync", "--max-delete", "100", "-")
				serial, _ := ours.Serial(suffix)
				bind.AwaitSerial(suffix, serial)

				for _, digits := range plantest.PossibleNumbers() {
					number, err := e164.Parse(digits, "")
					lab.Check(t, err)
					urisAt := func(s *lab.Server) []string {
						return plantest.URIs(digits, s.Query(number.Name(suffix), dns.TypeNAPTR).Answer)
					}
					want := urisAt(table)
					lab.Equal(t, fmt.Sprintf("%s in the live zone of\n%s", number, text), urisAt(ours), want)
					lab.Equal(t, fmt.Sprintf("%s in BIND's copy of\n%s", number, text), urisAt(bind), want)
				}
				if signing != "" {
					judge(t, bind, suffix)
				}
			}
		})
	}
}

// A regexp that BIND does not take makes it drop the whole transfer.
func TestBINDTakesEveryRegexpThatWeDo(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	tokens := strings.Fields(`^ $ . * + ? ( ( ) ) | [ [ ] ] [^ - { } {2} {1,3} {2,} , \ \+ \1 \! \\ \( a 4 9 0-9 [:digit:] : = é`)
	zone, taken := lab.Apex, 0
	for range 20000 * *seeds {
		var pattern string
		for range 1 + random.IntN(7) {
			pattern += tokens[random.IntN(len(tokens))]
		}
		rule := ddds.Rule{Flags: "u", Service: "E2U+sip", Regexp: "!" + pattern + "!sip:" + []string{"a", `\1`, `\2`, `\\3`}[random.IntN(4)] + "!"}
		if rule.Check() == nil {
			taken++
			if taken < 20000 {
				zone += fmt.Sprintf("n%d NAPTR %s\n", taken, rule)
			}
		}
	}
	in := lab.Command{Dir: t.TempDir()}
	lab.Files{"zone": zone}.Write(t, in.Dir)
	if out, err := in.Try("named-checkzone", "test", "zone"); err != nil || taken < 1000 {
		t.Errorf("of %d: %v\n%s", taken, err, out)
	}
}

func TestNsupdateWritesBlocksInEverySpace(t *testing.T) {
	const suffix = "e164.test."
	s := lab.NewServer(t).With(lab.Files{suffix + "zone": lab.Apex}).Waypost(lab.Primary(suffix,
		"enum {\nblocks\nspace ean 13.e164.test\nspace plate 22.e164.test\nspace isn isn.e164.test\nspace infrastructure i.4.4.e164.test\n}")).Start()
	for _, c := range []struct{ block, ported, neighbour string }{
		{"2.4", "1.0.2.4", "+4202"},
		{"9.5.8.13", "1.4.9.5.8.13", "8594026341404.13"},
		{"35.12.22", "1.28.35.12.22", "cz-s2.22"},
		{"1212.isn", "1.5.1212.isn", "56*1212.isn"},
		{"i.4.4", "1.2.i.4.4", "+4422.i.4.4"},
	} {
		script := fmt.Sprintf("server 127.0.0.1 %d\nzone %s\nadd %s\nadd %s\nsend\n", s.Port, suffix,
			plantest.Record("_block."+c.block+"."+suffix, "block"), plantest.Record(c.ported+"."+suffix, "ported"))
		lab.Command{Dir: s.Dir, Input: script}.Run(t, "nsupdate", "-v", "-k", "lab.key")
		for name, want := range map[string]string{c.ported: "ported", c.neighbour: "block"} {
			if reply := s.Query(name+"."+suffix, dns.TypeNAPTR); plantest.Outcome(reply.Rcode, reply.Answer) != want {
				t.Errorf("want %s, got\n%s", want, reply)
			}
		}
	}
}

//go:build unix

package test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/number/blocks/plantest"
)

const (
	tree       = "e164.arpa."
	withBlocks = "enum {\nblocks\n}"
)

func carrier(t *testing.T, corefile string, records ...string) *lab.Server {
	t.Helper()
	return lab.NewServer(t).With(lab.Files{tree + "zone": apex + strings.Join(records, "\n") + "\n"}).Waypost(corefile)
}

// expectRoutes takes pairs of a name and its plantest.Outcome.
func expectRoutes(t *testing.T, s *lab.Server, pairs ...string) {
	t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		if reply := s.Query(pairs[i], dns.TypeNAPTR); plantest.Outcome(reply.Rcode, reply.Answer) != pairs[i+1] {
			t.Errorf("want %s, got\n%s", pairs[i+1], reply)
		}
	}
}

func TestBlocksLastThroughRestartsAndReloads(t *testing.T) {
	for _, signing := range []string{"", "sign keys"} {
		on, off := lab.With(lab.Primary(tree, withBlocks), signing), lab.With(lab.Primary(tree, "enum"), signing)
		s := carrier(t, on, plantest.Record("_block.4", "block")).Start()
		s.Update(lab.Addition(t, tree, plantest.Record("1.1.4."+tree, "ported")))
		serial, _ := s.Serial(tree)
		s.Kill()
		s.Start().AwaitSerial(tree, serial)
		s.Update(lab.Addition(t, tree, plantest.Record("1.2.4."+tree, "ported")))
		expectRoutes(t, s, "+411."+tree, "ported", "+412."+tree, "block", "+422."+tree, "block", "+4111."+tree, "NXDOMAIN")
		expectError(t, s.Exchange("tcp", lab.Sign(lab.Addition(t, tree, plantest.Record("*.1.4."+tree, "mine")))),
			dns.RcodeRefused, "derived from the block _block.4.e164.arpa.")

		s.Reload(off)
		s.Update(lab.Addition(t, tree, plantest.Record("1.3.4."+tree, "ported")))
		expectRoutes(t, s, "+432."+tree, "NXDOMAIN")
		s.Reload(on)
		expectRoutes(t, s, "+432."+tree, "block")
		if strings.Contains(s.Log(), "[ERROR]") {
			t.Error(s.Log())
		}
	}
}

func TestAnEditOfTheFileChangesABlock(t *testing.T) {
	s := carrier(t, lab.With(lab.Primary(tree, withBlocks), "reload 10ms"), plantest.Record("_block.4", "old")).Start()
	s.Update(lab.Addition(t, tree, plantest.Record("1.1.4."+tree, "ported")))
	s.With(lab.Files{tree + "zone": apex + plantest.Record("_block.4", "new") + "\n"}).AwaitLog("Merged the edit")
	expectRoutes(t, s, "+412."+tree, "new", "+411."+tree, "ported")
}

func TestBlocksNeedALiveZone(t *testing.T) {
	expectNoStart(t, carrier(t, lab.Block(tree, withBlocks)), "blocks needs a dynupdate zone")
	expectNoStart(t, carrier(t, lab.Primary(tree, withBlocks), plantest.Record("_block.4", "a"), "*.4 CNAME x"), "needs this wildcard, which is a CNAME")
}

func TestUnusableRecordsAreRefusedInEveryBlockOfTheZone(t *testing.T) {
	const bad = ` 60 NAPTR 1 1 "u" "E2U+sip" "!^.*$!sip:\\1!" .`
	other := lab.FreePort(t)
	s := carrier(t, strings.ReplaceAll(lab.Primary(tree), "{port}", fmt.Sprint(other))+lab.Primary(tree, "enum"), "9"+bad).Start()
	s.AwaitLog("No client can use 9.e164.arpa. NAPTR")
	for _, client := range []lab.Client{s.Client, {T: t, Addr: lab.Loopback(other)}} {
		expectError(t, client.Exchange("tcp", lab.Sign(lab.Addition(t, tree, "1."+tree+bad))), dns.RcodeRefused, "has no group")
	}
	s.Update(lab.Addition(t, tree, `2.e164.arpa. 60 NAPTR 1 1 "u" "E2U+P-route" "!.*!x:y!" .`))
	s.AwaitLog("for private networks only")

	primary(t, "").Start().Update(lab.Addition(t, origin, "1."+origin+bad)) // a zone without enum
}

func TestDial(t *testing.T) {
	const dial = ".enum.example.org."
	world := carrier(t, lab.Primary(tree), plantest.Record("2.1", "abroad")).Start()
	ours := lab.Files{"0.2.4." + tree + "zone": apex + plantest.Record("1.1.1.5.4.7.2.2.2", "home")}
	stanza := "{\nregion CZ\ndial enum.example.org\ngateway 192.0.2.80\n}"
	for _, corefile := range []string{
		lab.Block("enum.example.org", "enum "+stanza, "forward . "+world.Addr),
		lab.Block(".", "enum 0.2.4.e164.arpa "+stanza, "forward . "+world.Addr),
		lab.Block("enum.example.org", "enum "+stanza) + lab.Block(".", "forward . "+world.Addr),
	} {
		s := lab.NewServer(t).With(ours).Waypost(corefile + lab.Primary("0.2.4."+tree)).Start()
		expectRoutes(t, s, "420222745111"+dial, "home", "222-745-111"+dial, "home", "+12"+dial, "abroad")
		expect(t, s.Answer("420222745111"+dial, dns.TypeA), "420222745111"+dial+" 300 A 192.0.2.80")
		for _, qtype := range []uint16{dns.TypeAAAA, dns.TypeNAPTR} {
			reply := s.Query("420222745112"+dial, qtype)
			if reply.Rcode != dns.RcodeSuccess || !reply.Authoritative || len(reply.Answer) > 0 || !strings.HasPrefix(fmt.Sprint(lab.Texts(reply.Ns)), "[enum.example.org. 60 SOA") {
				t.Errorf("%s\n%s", corefile, reply)
			}
		}
	}

	s := lab.NewServer(t).With(lab.Files{"n.csv": "number,uri\n+12,sip:table"}).
		Waypost(lab.Block("enum.example.org", "enum {\nnumbers n.csv\ndial enum.example.org\n}")).Start()
	expectRoutes(t, s, "12"+dial, "table", "13"+dial, "NXDOMAIN", "www"+dial, "NXDOMAIN")
	if _, ok := s.Serial(dial[1:]); !ok {
		t.Error("the dial zone has no SOA")
	}
	expectNoStart(t, lab.NewServer(t).Waypost(lab.Block(tree, "enum "+stanza)), "add it to the block's zones")
}

func TestDiallingIsNoWayAroundACL(t *testing.T) {
	s := carrier(t, lab.Block("dial.test", "enum {\ndial dial.test\n}")+lab.Primary(tree, "acl {\nblock type NAPTR\n}"), plantest.Record("2.1", "secret")).Start()
	expectRoutes(t, s, "12.dial.test.", "REFUSED")
}

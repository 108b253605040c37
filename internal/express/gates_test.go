package express

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

// reorderedMark is in the name of each zone whose block has the loadbalance plugin.
const reorderedMark = "balanced"

// A stanzaMaker writes random stanzas for the block of one zone.
type stanzaMaker struct {
	*rand.Rand
	origin string
}

func (m stanzaMaker) pick(choices ...string) string { return choices[m.IntN(len(choices))] }

func (m stanzaMaker) scope() string {
	return m.pick("", "", "c.", "a.", "w.", "2.4.", "child.") + m.origin
}

func (m stanzaMaker) acl() string {
	var text strings.Builder
	for range 1 + m.IntN(3) {
		fmt.Fprintf(&text, "acl %s {\n", m.scope())
		for range 1 + m.IntN(3) {
			fmt.Fprintln(&text, m.pick("allow", "allow", "block", "filter", "drop"),
				m.pick("", "", "type A", "type NAPTR TXT", "type ANY"),
				m.pick("net 10.0.0.0/30", "net 10.0.1.1", "net 10.0.1.0/24 fd00::2", "net fd00::/126", "net 10.0.2.0/23"))
		}
		text.WriteString("}\n")
	}
	return text.String()
}

func (m stanzaMaker) log() string {
	var text strings.Builder
	for range 1 + m.IntN(2) {
		fmt.Fprintf(&text, "log %s \"%s {name}\" {\nclass %s\n}\n",
			m.scope(), logMark, m.pick("error", "error", "denial", "denial error", "success", "all"))
	}
	return text.String()
}

// block returns the stanzas of a block, with each plugin that has a gate in half of the cases.
func (m stanzaMaker) block() string {
	text := m.pick(live(""), live("sign keys"), fmt.Sprintf(tableStanza, "fallthrough 2.4."+m.origin)+live(""))
	for _, stanza := range []string{
		m.acl(),
		m.log(),
		"bufsize " + m.pick("512", "700", "4096"),
		"minimal",
		"nsid here",
		"errors",
		// No address of the zones lies in this network, so none is probed.
		"mirrorselect " + m.pick("many.", "mail.") + m.origin + " {\nprobe tcp 1\nnetworks 127.0.0.0/8\n}",
	} {
		text += m.pick("", stanza) + "\n"
	}
	if strings.Contains(m.origin, reorderedMark) {
		text += "loadbalance " + m.pick("", "round_robin {\nprefer 192.0.2.8/30\n}", "weighted weights")
	}
	return text
}

// startGeneratedSite runs blocks of random stanzas, and returns their zones.
func startGeneratedSite(t testing.TB, random *rand.Rand) (*Site, []string) {
	t.Helper()
	var origins, stanzas []string
	for i := range 40 {
		origin := fmt.Sprint("z", i, ".test.")
		if i%4 == 0 {
			origin = reorderedMark + origin
		}
		origins = append(origins, origin)
		stanzas = append(stanzas, stanzaMaker{Rand: random, origin: origin}.block())
	}
	return startBlocks(t, origins, stanzas), origins
}

// clientNumber returns one of 16 clients, which lie on both sides of the edges of the generated networks.
func clientNumber(n uint8) netip.AddrPort {
	address := fmt.Sprintf("10.0.%d.%d", n%3, 1+n/4%4*2)
	if n%4 == 3 {
		address = fmt.Sprint("fd00::", 1+n/4%4)
	}
	return netip.AddrPortFrom(netip.MustParseAddr(address), 5353)
}

func TestGatesBypassNothing(t *testing.T) {
	random := rand.New(rand.NewPCG(20, 1))
	site, origins := startGeneratedSite(t, random)
	outcomes := make(map[string]int)
	for i := range 40_000 {
		message := pack(t, randomQuery(random, origins))
		from := arrival{client: clientNumber(uint8(random.Uint32())), stream: i%5 == 0}
		outcome := compare(t, site, message, from)
		if outcome == "chain" {
			// The acl plugin now gives its verdict, for this query and for the later ones.
			viaChain(site, message, from)
			outcome = compare(t, site, message, from)
		}
		outcomes[outcome]++
	}
	if min(outcomes["NOERROR"], outcomes["NXDOMAIN"], outcomes["chain"]) < 5000 || logLines.Load() < 1000 {
		t.Errorf("the outcomes are %v, with %d lines in the log", outcomes, logLines.Load())
	}
}

func FuzzGates(f *testing.F) {
	random := rand.New(rand.NewPCG(20, 2))
	site, origins := startGeneratedSite(f, random)
	for i := range 60 {
		for message := range lab.Mutants(random, pack(f, randomQuery(random, origins)), 20) {
			f.Add(message, uint8(i), i%4 == 0)
		}
	}
	f.Fuzz(func(t *testing.T, message []byte, client uint8, stream bool) {
		from := arrival{client: clientNumber(client), stream: stream}
		compare(t, site, message, from)
		viaChain(site, message, from)
		compare(t, site, message, from)
	})
}

func TestACarriersBlockStaysDirectAndAllocatesNothing(t *testing.T) {
	const stanzas = `
		acl {
			allow net 127.0.0.0/8
			block
		}
		log . {
			class error
		}
		mirrorselect many.plain.test {
			probe tcp 1
			networks 127.0.0.0/8
		}
		errors
		bufsize 1400
		minimal
		loadbalance
		nsid here
	`
	site := startBlocks(t, zones, []string{stanzas + live("")})
	from := arrival{client: testClient}
	var r responder
	out := make([]byte, 0, 4096)
	for _, name := range []string{"mail.plain.test.", "nowhere.plain.test."} {
		message := pack(t, lab.Question(name, dns.TypeA))
		viaChain(site, message, from)
		expectNoAllocations(t, name, func() {
			if r.answer(site.Routes, message, out, &from) == nil {
				t.Fatalf("%s takes the chain", name)
			}
		})
	}
}

func TestAMemoIsBoundedAndNeverWrong(t *testing.T) {
	const capacity = 64
	squares := newMemo[int, int](capacity)
	for n := range 10_000 {
		squares.put(n, n*n)
	}
	remembered := 0
	for n := range 10_000 {
		if square, known := squares.get(n); known {
			remembered++
			lab.Equal(t, "the square", square, n*n)
		}
	}
	lab.Equal(t, "how many it remembers", remembered, capacity)
}

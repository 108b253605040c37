package express

import (
	"encoding/binary"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

func randomQuery(random *rand.Rand, zones []string) *dns.Msg {
	pick := func(words string) string {
		all := strings.Fields(words)
		return all[random.IntN(len(all))]
	}
	name := zones[random.IntN(len(zones))]
	if random.IntN(3) == 0 || name == "e164.arpa." {
		name = pick(`1.0.2.4. 9.0.2.4. 5.2.2.0.2.4. 0.2.4. 5.1.3.0.2.4. 7.0.8.9.0.0.0.2.0.8.8.7.9.ean. 4.35.12.plate. 7. +4201. 4201.d. cz-4.plate.`) + name
	}
	for range random.IntN(3) {
		name = pick(`a a b c d w x 1 * ns mail Mail alias loop out gone long child open many big mx a\.b\000 `+strings.Repeat("l", 20)) + "." + name
	}
	if random.IntN(8) == 0 {
		name = strings.ToUpper(name)
	}
	m := new(dns.Msg).SetQuestion(name, dns.StringToType[pick("A A AAAA TXT TXT NS MX SOA SRV CAA NAPTR NAPTR NAPTR CNAME DNAME DS DNSKEY RRSIG NSEC ANY AXFR")])
	m.RecursionDesired, m.CheckingDisabled, m.AuthenticatedData = random.IntN(4) == 0, random.IntN(4) == 0, random.IntN(4) == 0
	if random.IntN(4) > 0 {
		opt := m.SetEdns0(uint16([]int{0, 512 + random.IntN(700), 1232, 4096, 65535}[random.IntN(5)]), random.IntN(2) == 0).IsEdns0()
		opt.Option = [][]dns.EDNS0{
			nil, nil, nil, {&dns.EDNS0_COOKIE{Code: dns.EDNS0COOKIE, Cookie: "0123456789abcdef"}}, {&dns.EDNS0_EXPIRE{Code: dns.EDNS0EXPIRE, Empty: true}},
			{&dns.EDNS0_NSID{Code: dns.EDNS0NSID}},
			{&dns.EDNS0_SUBNET{Code: dns.EDNS0SUBNET, Family: 1, SourceNetmask: 24, Address: net.IPv4(192, 0, 2, 0)}, &dns.EDNS0_PADDING{Padding: []byte{0}}},
		}[random.IntN(7)]
		opt.Hdr.Ttl |= uint32(random.IntN(2)) << random.IntN(15) // An unknown flag.
	}
	return m
}

func lines(m *dns.Msg) (all []string) {
	for i, section := range [][]dns.RR{m.Answer, m.Ns, m.Extra} {
		for _, text := range lab.Texts(section) {
			all = append(all, "ANE"[i:i+1]+" "+text)
		}
	}
	return all
}

// unshuffled returns a reply's lines without the data of the records whose order is random.
func unshuffled(m *dns.Msg) []string {
	all := lines(m)
	for i, line := range all {
		if fields := strings.Fields(line); slices.Contains([]string{"A", "AAAA", "MX", "SRV", "NAPTR"}, fields[3]) {
			all[i] = strings.Join(fields[:4], " ")
		}
	}
	return all
}

// sorted returns the text of a reply with its lines in alphabetical order.
func sorted(m *dns.Msg) []string {
	return slices.Sorted(strings.Lines(m.String()))
}

// compare returns how the direct reply relates to the chain's.
//
// The chain goes by miekg/dns's estimate of a reply's length, which is a few bytes high for
// escapes and base64. So where it is short of room, the direct reply may have more of the
// whole one, but never less. Records of equal rank come in a random order, so two truncated
// replies may have different ones, and one more or less where their lengths differ.
func compare(t *testing.T, site *Site, message []byte, from arrival) (outcome string) {
	t.Helper()
	var r responder
	reply := r.answer(site.Routes, message, nil, &from)
	if reply == nil {
		return "chain"
	}
	if len(reply) > r.query.Room {
		t.Fatalf("the reply has %d bytes for a room of %d", len(reply), r.query.Room)
	}
	linesBefore := logLines.Load()
	chained := viaChain(site, message, from)
	if chained == nil || logLines.Load() != linesBefore {
		t.Fatalf("the chain drops or logs what %s gets directly:\n%s", from.client, unpack(t, reply))
	}
	got, want := unpack(t, reply), unpack(t, chained)
	// The loadbalance plugin also moves whole RRsets about, which means nothing.
	isReordered := strings.Contains(strings.ToLower(got.Question[0].Name), reorderedMark)
	if isReordered && got.Truncated && want.Truncated {
		return "truncated"
	}
	if slices.Equal(sorted(got), sorted(want)) && (isReordered || slices.Equal(unshuffled(got), unshuffled(want))) {
		return map[bool]string{true: "truncated", false: dns.RcodeToString[got.Rcode]}[got.Truncated]
	}
	all := unpack(t, viaChain(site, message, arrival{client: from.client, stream: true}))
	return compareShortened(t, got, want, all, isReordered)
}

// compareShortened is the part of compare for two replies that differ, given the one that has all records.
func compareShortened(t *testing.T, got, want, all *dns.Msg, isReordered bool) (outcome string) {
	t.Helper()
	whole, has, least := unshuffled(all), unshuffled(got), unshuffled(want)
	want.Truncated = want.Truncated && got.Truncated
	// Over TCP, ANY gets more RRsets.
	hasOtherOrder := isReordered || got.Question[0].Qtype == dns.TypeANY
	isPart := len(has) <= len(whole) && (hasOtherOrder || slices.Equal(has, whole[:len(has)]))
	allLines := lines(all)
	for _, line := range lines(got) {
		isPart = isPart && slices.Contains(allLines, line)
	}
	isOtherChoice := got.Truncated && len(has) > 0 && !slices.Equal(has, lines(got)) && len(has) >= len(least)-1
	switch {
	case got.MsgHdr == want.MsgHdr && isPart && len(has) > len(least):
		return "fuller"
	case got.MsgHdr != want.MsgHdr || !isPart || !isOtherChoice:
		t.Fatalf("the direct reply is\n%s\nand the chain's\n%s", got, want)
	}
	return "truncated"
}

func TestBothWaysGiveTheSameAnswers(t *testing.T) {
	site, random, outcomes := startSite(t), rand.New(rand.NewPCG(9, 9)), map[string]int{}
	for i := range 20_000 {
		outcomes[compare(t, site, pack(t, randomQuery(random, zones)), arrival{client: testClient, stream: i%5 == 0})]++
	}
	if min(outcomes["NOERROR"], outcomes["NXDOMAIN"]) < 3000 || outcomes["truncated"] < 100 || outcomes["fuller"] > 50 || outcomes["YXDOMAIN"] == 0 || outcomes["SERVFAIL"] == 0 {
		t.Errorf("the outcomes are %v", outcomes)
	}
	t.Log(outcomes)
}

func FuzzBothWays(f *testing.F) {
	site, random := startSite(f), rand.New(rand.NewPCG(9, 10))
	for i := range 60 {
		for message := range lab.Mutants(random, pack(f, randomQuery(random, zones)), 30) {
			f.Add(message, i%4 == 0)
		}
	}
	f.Fuzz(func(t *testing.T, message []byte, stream bool) {
		from := arrival{client: testClient, stream: stream}
		if compare(t, site, message, from) == "chain" {
			if reply := viaChain(site, message, from); reply != nil && binary.BigEndian.Uint16(reply) != binary.BigEndian.Uint16(message) {
				t.Errorf("the reply is %x", reply)
			}
		}
	})
}

func TestPlainQueriesAllocateNothing(t *testing.T) {
	site := startSite(t)
	var r responder
	out, from := make([]byte, 0, 4096), &arrival{client: testClient}
	names := []string{"1.0.2.4.e164.arpa.", "5.2.2.0.2.4.E164.arpa.", "7.e164.arpa.", "0.2.4.e164.arpa.", "7.0.8.9.0.0.0.2.0.8.8.7.9.ean.e164.arpa."}
	for _, zone := range zones[:3] {
		for name := range strings.FieldsSeq("a. MAIL. no.X.ns. b.c. x.c. alias. x.d. x.child. x.open. big. mx.") {
			names = append(names, name+zone, zone)
		}
	}
	for _, name := range names {
		for _, qtype := range []uint16{dns.TypeNAPTR, dns.TypeTXT, dns.TypeMX} {
			message := pack(t, lab.Secure(name, qtype))
			answer := func() {
				if r.answer(site.Routes, message, out, from) == nil {
					t.Fatalf("%s takes the chain", name)
				}
			}
			expectNoAllocations(t, name+" "+dns.Type(qtype).String(), answer)
		}
	}
}

func expectNoAllocations(t *testing.T, what string, work func()) {
	t.Helper()
	// The count is for the whole process, so the zones' background work can spoil one attempt.
	allocations := testing.AllocsPerRun(20, work)
	for attempt := 0; attempt < 5 && allocations > 0; attempt++ {
		allocations = testing.AllocsPerRun(20, work)
	}
	if allocations > 0 {
		t.Errorf("%s: %.0f allocations", what, allocations)
	}
}

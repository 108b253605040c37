//go:build unix

package test

import (
	"bytes"
	"crypto"
	"fmt"
	"net"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

// withExpress starts a primary with more stanzas. Edits are pairs of texts to replace in its Corefile.
func withExpress(t *testing.T, records, stanzas string, edits ...string) (s *lab.Server, fast lab.Client, corefile string) {
	t.Helper()
	s = primary(t, records)
	stanza, fast := s.Express()
	corefile = strings.NewReplacer(edits...).Replace(lab.Primary(origin, stanza, stanzas))
	return s.Waypost(corefile).Start(), fast, corefile
}

func TestExpressBypassesNoPluginThatMustSeeAQuery(t *testing.T) {
	const refused, answered = "REFUSED 0", "NOERROR 3"
	// The log names no plugin that needs only some queries.
	const forThisQuery = "-"
	for _, c := range []struct{ stanzas, tsig, obstacle, want string }{
		{"errors\ncache\nforward . 127.0.0.1:1\nforward other. 127.0.0.1:1", "require AXFR IXFR", "", answered},
		{"nsid\nbufsize 1400\nminimal\nloadbalance\nlog . {\nclass denial error\n}", "", "", answered},
		{"mirrorselect other.example.org {\nprobe tcp {port}\nnetworks 127.0.0.0/8\n}", "", "", answered},
		{"acl {\nblock\n}", "", forThisQuery, refused},
		{"view nobody {\nexpr client_ip() == '127.0.0.9'\n}", "", "view", refused},
		{"log", "", "log", answered},
		{"rewrite name m.example.org other.example.org", "", "rewrite", "NXDOMAIN 0"},
		{"", "require A", "tsig with require", refused},
		{"mirrorselect {\nprobe tcp {port}\nnetworks 127.0.0.0/8\nwait 2s\nkeep 1\n}", "", forThisQuery, "NOERROR 1"},
		{"erratic\nheader {\nresponse set ra\n}", "", "header", answered},
	} {
		metrics := lab.Loopback(lab.FreePort(t))
		s, fast, _ := withExpress(t, mirrors, c.stanzas+"\nprometheus "+metrics, "secrets lab.key", "secrets lab.key\n"+c.tsig)
		fast.Query("m."+origin, dns.TypeA)
		reply, way := fast.Query("m."+origin, dns.TypeA), map[bool]string{true: "direct", false: "chain"}[c.obstacle == ""]
		s.Await("the count", func() bool {
			return strings.Contains(get(t, "http://"+metrics+"/metrics"), `express_requests_total{way="`+way+`"} 2`)
		})
		said := regexp.MustCompile(`because (.*) must see`).FindAllStringSubmatch(s.Log(), -1)
		var named string
		for _, match := range said {
			named += match[1]
		}
		got := fmt.Sprint(dns.RcodeToString[reply.Rcode], " ", len(reply.Answer))
		if got != c.want || named != strings.TrimPrefix(c.obstacle, forThisQuery) {
			t.Errorf("%+v gives %s\n%s", c, got, s.Log())
		}
		s.Kill()
	}
}

func TestPrometheusCountsTheSameOnBothListeners(t *testing.T) {
	metrics := lab.Loopback(lab.FreePort(t))
	s, fast, _ := withExpress(t, mirrors, "acl {\nblock type MX\n}\nprometheus "+metrics)
	for _, c := range []lab.Client{s.Client, fast, s.Client, fast} {
		for qtype := range uint16(300) {
			c.Exchange([]string{"udp", "tcp"}[qtype%2], []func(string, uint16) *dns.Msg{lab.Question, lab.Secure, lab.Secure}[qtype%3]([]string{"m.", "x."}[qtype/2%2]+origin, qtype))
		}
	}
	counts := func(address string) map[string]int {
		sums := map[string]int{}
		for _, m := range regexp.MustCompile(`(?m)^coredns_(?:dns|acl)_(\w+(?:_total|_count)\{.*server="dns://`+address+`".*\}) (\d+)$`).FindAllStringSubmatch(get(t, "http://"+metrics+"/metrics"), -1) {
			var n int
			_, _ = fmt.Sscan(m[2], &n)
			sums[regexp.MustCompile(`(plugin|server)="[^"]*"`).ReplaceAllString(m[1], "")] += n
		}
		return sums
	}
	s.Await("equal counts", func() bool {
		return len(counts(s.Addr)) > 20 && fmt.Sprint(counts(s.Addr)) == fmt.Sprint(counts(fast.Addr))
	})
}

// Where the ordinary listener fails RFC 8906, express is compared with BIND instead, in test/peers.
func TestExpressRepliesToOddRequestsAsTheOrdinaryListenerDoes(t *testing.T) {
	s, fast, _ := withExpress(t, "", "")
	signed := func(name, algorithm, secret string, age int64) []byte {
		m := lab.Question(origin, dns.TypeSOA).SetTsig(name, algorithm, 300, time.Now().Unix()-age)
		message, _, err := dns.TsigGenerate(m, secret, "", false)
		lab.Check(t, err)
		return message
	}
	plain := func(edit func(*dns.Msg)) []byte {
		m := lab.Question(origin, dns.TypeSOA)
		edit(m)
		message, err := m.Pack()
		lab.Check(t, err)
		return message
	}
	whole := plain(func(*dns.Msg) {})
	for i, message := range [][]byte{
		signed(lab.KeyName, dns.HmacSHA256, lab.KeySecret, 0), signed("LAB-key.", dns.HmacSHA512, lab.KeySecret, 0), signed("other.", dns.HmacSHA256, lab.KeySecret, 0),
		signed(lab.KeyName, dns.HmacSHA256, "d3Jvbmc=", 0), signed(lab.KeyName, dns.HmacSHA256, lab.KeySecret, 1000),
		plain(func(m *dns.Msg) { m.Opcode = dns.OpcodeNotify }),
		plain(func(m *dns.Msg) { m.Question[0].Qclass = dns.ClassCHAOS }),
		plain(func(m *dns.Msg) { m.Question[0].Name = "example.com." }), plain(func(m *dns.Msg) { m.Question[0].Qtype = dns.TypeAXFR }),
		whole[:20], whole[:len(whole)-3], append(slices.Clone(whole), 0),
	} {
		var replies []string
		for _, address := range []string{s.Addr, fast.Addr} {
			reply := exchangeBytes(t, "udp", address, message)
			if sig := reply.IsTsig(); sig != nil {
				sig.MAC, sig.TimeSigned, sig.OtherData = fmt.Sprint(len(sig.MAC)), 0, ""
			}
			replies = append(replies, reply.String())
		}
		if replies[0] != replies[1] {
			t.Errorf("request %d gets\n%s\nand from express\n%s", i, replies[0], replies[1])
		}
	}
	// These verify the replies' signatures, of one message and of many.
	fast.Update(lab.Addition(t, origin, "a."+origin+" TXT x"))
	for i := range 3 {
		fast.Update(lab.Addition(t, origin, fmt.Sprint("big", i, ".", origin, " TXT", strings.Repeat(" "+strings.Repeat("x", 250), 200))))
	}
	expect(t, fast.Contents(origin), s.Contents(origin)...)
}

func exchangeBytes(t *testing.T, network, address string, message []byte) *dns.Msg {
	t.Helper()
	conn, err := dns.Dial(network, address)
	lab.Check(t, err)
	defer conn.Close()
	conn.UDPSize = dns.MaxMsgSize
	lab.Check(t, conn.SetDeadline(time.Now().Add(lab.Patience)))
	_, err = conn.Write(message)
	lab.Check(t, err)
	reply, m := make([]byte, dns.MaxMsgSize), new(dns.Msg)
	n, err := conn.Read(reply)
	lab.Check(t, err)
	lab.Check(t, m.Unpack(reply[:n]))
	return m
}

func TestLargeUpdatesAndIXFROverUDP(t *testing.T) {
	s, fast, corefile := withExpress(t, "", "", "secrets lab.key", "secrets lab.key\nrequire IXFR")
	var records []string
	for i := range 1200 {
		records = append(records, fmt.Sprint("host", i, ".", origin, " 300 A 192.0.2.1"))
	}
	if reply := fast.Exchange("udp", lab.Sign(lab.Addition(t, origin, records...))); reply.Rcode != dns.RcodeSuccess || len(s.Contents(origin)) != 1202 {
		t.Fatal(reply)
	}
	fast.Update(lab.Addition(t, origin, "some."+origin+" TXT "+strings.Repeat(" "+strings.Repeat("x", 200), 3)))
	fast.Update(lab.Addition(t, origin, "last."+origin+" TXT x"))
	ixfr := func(serial uint32, size uint16) *dns.Msg {
		return new(dns.Msg).SetIxfr(origin, serial, ".", ".").SetEdns0(size, false)
	}
	for _, c := range []struct {
		serial  uint32
		size    uint16
		records int
	}{{3, 512, 5}, {2, 1232, 6}, {2, 512, 1}, {1, 4096, 1}, {4, 512, 1}, {9, 512, 1}, {0, 512, 1}} {
		reply := fast.Exchange("udp", lab.Sign(ixfr(c.serial, c.size)))
		if len(reply.Answer) != c.records || reply.Answer[0].(*dns.SOA).Serial != 4 || reply.Truncated || !reply.Authoritative || reply.IsTsig() == nil {
			t.Errorf("%+v gets\n%s", c, reply)
		}
	}
	expectError(t, fast.Exchange("udp", ixfr(3, 512)), dns.RcodeRefused, "")
	s.Reload(strings.Replace(corefile, "to *", "to 127.0.0.9", 1))
	expectError(t, fast.Exchange("udp", lab.Sign(ixfr(3, 512))), dns.RcodeRefused, "")
}

func TestExpressSurvivesReloads(t *testing.T) {
	s, fast, corefile := withExpress(t, "a TXT x\n", "")
	held, err := dns.Dial("tcp", fast.Addr)
	lab.Check(t, err)
	defer held.Close()
	ask := func(name string) int {
		lab.Check(t, held.WriteMsg(lab.Question(name, dns.TypeSOA)))
		reply, err := held.ReadMsg()
		lab.Check(t, err)
		return reply.Rcode
	}
	var (
		stop    atomic.Bool
		clients sync.WaitGroup
		updates uint32
	)
	clients.Go(func() {
		for ; !stop.Load() && updates < 100_000; updates++ {
			fast.Update(lab.Addition(t, origin, fmt.Sprint("n.", origin, " TXT ", updates%2, " ", updates)))
			if len(fast.Answer("a."+origin, dns.TypeTXT)) != 1 {
				t.Error("a query has failed")
			}
			gone := new(dns.Msg).SetUpdate(origin)
			gone.RemoveName(lab.RRs(t, "n."+origin+" TXT x"))
			fast.Update(gone)
		}
	})
	more := corefile + lab.Block("more.test", "whoami")
	for range 3 {
		if ask("more.test.") != dns.RcodeRefused || !s.Reload(more) || ask("more.test.") != dns.RcodeSuccess ||
			s.Reload(corefile+"x.test:1 {\nbind 203.0.113.1\nwhoami\n}") || ask("more.test.") != dns.RcodeSuccess || !s.Reload(corefile) {
			t.Errorf("the connection does not follow the reloads:\n%s", s.Log())
			break
		}
	}
	stop.Store(true)
	clients.Wait()
	s.AwaitSerial(origin, 1+2*updates)

	s.Reload(lab.Primary(origin))
	free, err := net.ListenPacket("udp", fast.Addr)
	lab.Check(t, err)
	lab.Check(t, free.Close())
	if s.Reload(lab.Primary(origin, "express 127.0.0.1:{port}")) || !strings.Contains(s.Log(), "is the address of a server block") {
		t.Error(s.Log())
	}
	s.Stop()
}

func TestExpressLimitsTheRateOfUDPAlone(t *testing.T) {
	_, fast, _ := withExpress(t, "", "", "{\n\n}", "{\nrate_limit 1\nslip 1\n}")
	for _, name := range []string{origin, "elsewhere.test."} {
		lab.Eventually(t, "a truncated reply", func() bool { return fast.Query(name, dns.TypeSOA).Truncated })
	}
	for range 5 {
		if len(fast.Exchange("tcp", lab.Question(origin, dns.TypeSOA)).Answer) != 1 || len(fast.Exchange("udp", lab.Sign(lab.Question(origin, dns.TypeSOA))).Answer) != 1 {
			t.Fatal("a reply over TCP, or with a key, is limited")
		}
	}
}

// A publicKey signs with SIG(0).
type publicKey struct {
	*dns.KEY
	private crypto.Signer
}

func newPublicKey(t *testing.T, name string, flags uint16) publicKey {
	key := &dns.KEY{DNSKEY: dns.DNSKEY{Hdr: dns.RR_Header{Name: name, Rrtype: dns.TypeKEY, Class: dns.ClassINET, Ttl: 300}, Flags: flags, Protocol: 3, Algorithm: dns.ED25519}}
	private, err := key.Generate(256)
	lab.Check(t, err)
	return publicKey{key, private.(crypto.Signer)}
}

func (k publicKey) sign(t *testing.T, m *dns.Msg, from, until time.Duration) []byte {
	sig := &dns.SIG{RRSIG: dns.RRSIG{
		Algorithm: k.Algorithm, KeyTag: k.KeyTag(), SignerName: k.Hdr.Name,
		Inception: uint32(time.Now().Add(from).Unix()), Expiration: uint32(time.Now().Add(until).Unix()),
	}}
	message, err := sig.Sign(k.private, m)
	lab.Check(t, err)
	return message
}

func TestSIG0(t *testing.T) {
	const host = "host." + origin
	own, second, absent, barred := newPublicKey(t, host, 512), newPublicKey(t, host, 0), newPublicKey(t, host, 512), newPublicKey(t, host, 0x8000)
	impostor, unlisted := newPublicKey(t, "admin."+origin, 512), newPublicKey(t, "unlisted."+origin, 512)
	s, fast, _ := withExpress(t, strings.Join(lab.Texts([]dns.RR{own.KEY, second.KEY, barred.KEY, impostor.KEY, unlisted.KEY}), "\n")+"\n", "",
		"file ", "grant "+host+" self *\nallow admin."+origin+" * *\nfile ", "secrets lab.key", "secrets lab.key\nsecret admin."+origin+" "+lab.KeySecret)
	add := func(name string) *dns.Msg { return lab.Addition(t, origin, name+" TXT x") }
	good := own.sign(t, add(host), -time.Minute, time.Minute)
	forged := slices.Clone(good)
	forged[bytes.Index(forged, []byte("\x04host"))+4]++
	for reason, message := range map[string][]byte{
		"does not match":                forged,
		"may not change":                own.sign(t, add("other."+origin), 0, time.Minute),
		"look at the clocks":            own.sign(t, add(host), -time.Hour, -time.Minute),
		"not valid at this time":        own.sign(t, add(host), time.Minute, time.Hour),
		"valid for more than":           own.sign(t, add(host), 0, 48*time.Hour),
		"has no KEY":                    absent.sign(t, add(host), 0, time.Minute),
		"that may sign":                 barred.sign(t, add(host), 0, time.Minute),
		"is the name of a TSIG key":     impostor.sign(t, add(host), 0, time.Minute),
		"no allow or grant rule is for": unlisted.sign(t, add("unlisted."+origin), 0, time.Minute),
	} {
		expectError(t, exchangeBytes(t, "udp", fast.Addr, message), dns.RcodeRefused, reason)
	}
	expectError(t, exchangeBytes(t, "tcp", s.Addr, good), dns.RcodeRefused, "express plugin")
	s.AwaitSerial(origin, 1)

	expectError(t, exchangeBytes(t, "udp", fast.Addr, good), dns.RcodeSuccess, "")
	retire := add("below." + host)
	retire.Remove([]dns.RR{dns.Copy(own.KEY)})
	expectError(t, exchangeBytes(t, "tcp", fast.Addr, second.sign(t, retire, 0, time.Minute)), dns.RcodeSuccess, "")
	expectError(t, exchangeBytes(t, "udp", fast.Addr, good), dns.RcodeRefused, "has no KEY")
	s.Stop()
	if history := waypost(t, s, "zone", "history", origin+"db"); strings.Count(history, "by "+host+" SIG(0)") != 2 {
		t.Error(history)
	}
}

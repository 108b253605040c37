package express

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/host/instance"
	"github.com/waypost-dns/waypost/internal/host/internals"
	"github.com/waypost-dns/waypost/internal/lab"
)

func serve(t *testing.T, site *Site, host string, open func(string) ([]socket, error)) (port int) {
	t.Helper()
	port = lab.FreePort(t)
	l, err := listen(fmt.Sprint(host, ":", port), open)
	lab.Check(t, err)
	l.Serve(&instance.Instance{}, site)
	t.Cleanup(l.Close)
	return port
}

// The client's socket is connected, so it takes no reply from another address.
func TestRepliesLeaveFromTheAddressThatWasAsked(t *testing.T) {
	site, hosts := startSite(t), []string{"127.0.0.1"}
	if runtime.GOOS == "linux" { // which has all of 127/8
		hosts = append(hosts, "127.0.0.2", "127.9.9.9")
	}
	if conn, err := net.ListenPacket("udp", "[::1]:0"); err == nil && conn.Close() == nil {
		hosts = append(hosts, "[::1]")
	}
	for _, open := range []func(string) ([]socket, error){openSockets, openPlain} {
		port := serve(t, site, "", open)
		for _, host := range hosts {
			client := lab.Client{T: t, Addr: fmt.Sprint(host, ":", port)}
			if direct, chained := client.Answer("ns.plain.test.", dns.TypeA), client.Answer("+4201.e164.arpa.", dns.TypeNAPTR); len(direct) != 1 || len(chained) != 2 {
				t.Errorf("%s gives %q and %q", client.Addr, direct, chained)
			}
		}
	}
}

func TestEachOfABurstGetsItsOwnReply(t *testing.T) {
	address := lab.Loopback(serve(t, startSite(t), "127.0.0.1", openSockets))
	for _, network := range []string{"udp", "tcp"} {
		conn, err := dns.Dial(network, address)
		lab.Check(t, err)
		defer conn.Close()
		lab.Check(t, conn.SetDeadline(time.Now().Add(lab.Patience)))
		const burst = 100
		name := func(id uint16) string {
			return fmt.Sprint([]string{"x", "+42022"}[id%2], id, []string{".c.plain.test.", ".e164.arpa."}[id%2])
		}
		for id := range uint16(burst) {
			m := lab.Question(name(id), dns.TypeANY)
			m.Id = id
			_, _ = conn.Write([]byte{1, 2, 3}) // which gets nothing
			lab.Check(t, conn.WriteMsg(m))
		}
		seen := map[uint16]bool{}
		for range burst {
			m, err := conn.ReadMsg()
			lab.Check(t, err)
			if seen[m.Id] || len(m.Answer) != 1 || m.Answer[0].Header().Name != name(m.Id) {
				t.Fatalf("over %s: %s", network, m)
			}
			seen[m.Id] = true
		}
	}
}

func TestTCPConnectionsAreLimitedAndTimeOut(t *testing.T) {
	site := startSite(t)
	site.Connections, site.Server.IdleTimeout, site.Server.ReadTimeout = 2, time.Hour, 200*time.Millisecond
	address := lab.Loopback(serve(t, site, "127.0.0.1", openSockets))
	dial := func() *dns.Conn {
		conn, err := dns.Dial("tcp", address)
		lab.Check(t, err)
		t.Cleanup(func() { _ = conn.Close() })
		lab.Check(t, conn.SetDeadline(time.Now().Add(lab.Patience)))
		return conn
	}
	works := func(conn *dns.Conn) bool {
		_ = conn.WriteMsg(lab.Question("plain.test.", dns.TypeSOA))
		_, err := conn.ReadMsg()
		return err == nil
	}
	slow := dial()
	_, _ = slow.Conn.Write([]byte{0, 50, 1})
	if _, err := slow.ReadMsg(); err == nil || strings.Contains(err.Error(), "timeout") {
		t.Errorf("half a request ends with %v", err)
	}
	var all []*dns.Conn
	for range 3 {
		all = append(all, dial())
		if !works(all[len(all)-1]) {
			t.Fatal("a new connection gets no reply")
		}
	}
	if first, second := works(all[0]), works(all[1]); first == second || !works(all[2]) {
		t.Errorf("of the older connections, %t and %t work", first, second)
	}
}

func TestTheChainTakesOnlySoMany(t *testing.T) {
	site, l := startSite(t), &Listener{idle: make(chan job)}
	defer close(l.idle)
	site.Concurrency = 3
	replies, message := make(chan []byte), pack(t, lab.Question("+4201.e164.arpa.", dns.TypeNAPTR))
	for range 5 {
		l.passToChain(site, message, testClient, testClient, func(reply []byte) error {
			replies <- reply
			return nil
		})
	}
	for range 3 {
		<-replies
	}
	l.serving.Wait()
	if l.inChain.Load() != 0 {
		t.Errorf("%d requests are in the chain", l.inChain.Load())
	}
}

func TestRateLimit(t *testing.T) {
	site := startSite(t)
	limit := NewRateLimit(10, 2, []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")})
	site.Rate = limit
	var r responder
	// send returns how many of 200 replies go whole, and how many truncated.
	send := func(client, name string, after time.Duration) (whole, truncated int) {
		for i := range 200 {
			digits := strings.Join(strings.Split(fmt.Sprint(i), ""), ".")
			asked := strings.NewReplacer("#", fmt.Sprint(i), "%", digits, "@", fmt.Sprint(i%10)).Replace(name)
			message := pack(t, lab.Question(asked, dns.TypeANY))
			reply := r.answer(site.Routes, message, nil, &arrival{})
			pattern := r.result.Pattern
			if reply == nil || i%2 == 0 {
				var x *exchange
				reply, x = viaExchange(site, message, arrival{client: testClient})
				pattern = x.pattern
			}
			reply = limit.filter(reply, pattern, netip.MustParseAddr(strings.ReplaceAll(client, "#", fmt.Sprint(i))), limit.epoch.Add(after))
			if reply == nil {
				continue
			}
			if m := unpack(t, reply); !m.Truncated {
				whole++
			} else {
				truncated++
				if len(reply) > len(message) || len(m.Question) != 1 || m.IsEdns0() == nil {
					t.Errorf("what slips is\n%s", m)
				}
			}
		}
		return whole, truncated
	}
	for _, c := range []struct {
		client, name string
		after        time.Duration
		whole        int
	}{
		{"192.0.2.#", "a.plain.test.", 0, 10}, {"192.0.2.1", "A.plain.test.", 0, 0}, {"192.0.2.1", "a.plain.test.", time.Second / 2, 5},
		{"192.0.#.1", "a.nsec.test.", 0, 200}, {"10.0.0.1", "a.plain.test.", 0, 200},
		{"2001:db8:0:1::#", "a.plain.test.", 0, 10}, {"2001:db8:0:ff::1", "a.plain.test.", 0, 0},
		{"192.0.2.1", "x#.plain.test.", 0, 10}, {"192.0.2.1", "x#.child.plain.test.", 0, 10}, {"192.0.2.1", "x#.invalid.", 0, 10},
		// All the names of a wildcard, a DNAME, a block or a range count together, however they are written.
		{"192.0.2.1", "x#.c.plain.test.", 0, 10}, {"192.0.2.1", "y.x#.C.plain.test.", 0, 0},
		{"192.0.2.1", "x#.w.plain.test.", 0, 10}, {"192.0.2.1", "x#.d.plain.test.", 0, 10},
		{"192.0.2.1", "%.2.2.0.2.4.e164.arpa.", 0, 10}, {"192.0.2.1", "+42022#.e164.arpa.", 0, 0},
		{"192.0.2.1", "@.1.3.0.2.4.e164.arpa.", 0, 10}, {"192.0.2.1", "1.0.2.4.e164.arpa.", 0, 10},
	} {
		if whole, truncated := send(c.client, c.name, c.after); whole != c.whole || whole < 200 && (truncated < 50 || truncated > 150) {
			t.Errorf("%+v: %d whole, %d truncated", c, whole, truncated)
		}
	}
}

func TestDatagramsAreCappedUnlessBufsizeSaysOtherwise(t *testing.T) {
	site := startBlocks(t, zones, []string{live(""), "bufsize 4096\n" + live(""), "bufsize 600\n" + live("")})
	for i, limit := range []int{1232, 4096, 600} {
		query := lab.Question("big."+zones[i], dns.TypeTXT)
		query.IsEdns0().SetUDPSize(dns.MaxMsgSize)
		message, from := pack(t, query), arrival{client: testClient}
		for _, reply := range [][]byte{new(responder).answer(site.Routes, message, nil, &from), viaChain(site, message, from)} {
			m := unpack(t, reply)
			if len(reply) > limit || len(reply) < limit-200 || !m.Truncated || int(m.IsEdns0().UDPSize()) != limit {
				t.Errorf("with a limit of %d, the reply has %d bytes:\n%s", limit, len(reply), m.IsEdns0())
			}
		}
	}
}

// A heldHandler answers once its channel is closed.
type heldHandler chan struct{}

func (heldHandler) Name() string { return "held" }

func (h heldHandler) ServeDNS(_ context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	<-h
	return dns.RcodeSuccess, w.WriteMsg(new(dns.Msg).SetReply(r))
}

func TestASlowQueryHoldsUpNoOtherOnItsConnection(t *testing.T) {
	site := startBlocks(t, zones, []string{live("")})
	held := make(heldHandler)
	slow := &dnsserver.Config{Zone: "slow.test."}
	slow.AddPlugin(func(plugin.Handler) plugin.Handler { return held })
	var err error
	site.Server, err = internals.NewServer("dns://test", []*dnsserver.Config{slow})
	lab.Check(t, err)
	// The connection is not idle while it is owed replies.
	site.Server.IdleTimeout = 50 * time.Millisecond

	conn, err := dns.Dial("tcp", lab.Loopback(serve(t, site, "127.0.0.1", openSockets)))
	lab.Check(t, err)
	defer conn.Close()
	lab.Check(t, conn.SetDeadline(time.Now().Add(lab.Patience)))
	nextReply := func() string {
		m, err := conn.ReadMsg()
		lab.Check(t, err)
		return m.Question[0].Name
	}

	for range maxPipelined - 1 {
		lab.Check(t, conn.WriteMsg(lab.Question("slow.test.", dns.TypeA)))
	}
	// The first of these is answered directly, and the second by the chain.
	for _, name := range []string{"ns.plain.test.", "unknown.test."} {
		time.Sleep(2 * site.Server.IdleTimeout)
		lab.Check(t, conn.WriteMsg(lab.Question(name, dns.TypeA)))
		lab.Equal(t, "the next reply", nextReply(), name)
	}
	close(held)
	for range maxPipelined - 1 {
		lab.Equal(t, "the next reply", nextReply(), "slow.test.")
	}
	if _, err := conn.ReadMsg(); !errors.Is(err, io.EOF) {
		t.Errorf("the idle connection ends with %v", err)
	}
}

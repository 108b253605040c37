package express

import (
	"fmt"
	"net"
	"net/netip"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/host/instance"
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
			large := lab.Question("big.plain.test.", dns.TypeTXT)
			large.IsEdns0().SetUDPSize(20_000)
			if direct, chained := client.Answer("ns.plain.test.", dns.TypeA), client.Answer("+4201.e164.arpa.", dns.TypeNAPTR); len(direct) != 1 || len(chained) != 2 ||
				len(client.Exchange("udp", large).Answer) != 90 {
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
	var r responder
	// send returns how many of 200 replies go whole, and how many truncated.
	send := func(client, name string, after time.Duration) (whole, truncated int) {
		for i := range 200 {
			message := pack(t, lab.Question(strings.ReplaceAll(name, "#", fmt.Sprint(i)), dns.TypeTXT))
			reply := r.answer(site.Routes, message, nil, &arrival{})
			if reply == nil || i%2 == 0 {
				reply = viaChain(site, message, false)
			}
			reply = limit.filter(reply, netip.MustParseAddr(strings.ReplaceAll(client, "#", fmt.Sprint(i))), limit.epoch.Add(after))
			if reply == nil {
				continue
			}
			if m := unpack(t, reply); !m.Truncated {
				whole++
			} else {
				truncated++
				if len(reply) > len(message) || len(m.Question) != 1 {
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
		{"192.0.2.1", "x#.c.plain.test.", 0, 200},
	} {
		if whole, truncated := send(c.client, c.name, c.after); whole != c.whole || whole < 200 && (truncated < 50 || truncated > 150) {
			t.Errorf("%+v: %d whole, %d truncated", c, whole, truncated)
		}
	}
}

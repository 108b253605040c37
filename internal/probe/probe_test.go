package probe

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/waypost-dns/waypost/internal/probe/probetest"
)

const ms = time.Millisecond

func TestGuard(t *testing.T) {
	guard := Guard(prefixes("10.1.0.0/16", "fd00::/16", "224.0.0.0/4", "0.0.0.0/32"))
	for want, texts := range map[bool]string{
		true: "1.2.3.4 172.32.0.1 2a00::1 ::ffff:1.2.3.4 64:ff9b::1.2.3.4 10.1.0.1 ::ffff:10.1.0.1 fd00::1",
		false: "127.0.0.1 10.2.0.1 172.16.0.1 192.168.0.1 169.254.0.1 100.64.0.1 192.0.2.1 198.18.0.1 0.0.0.0 0.1.1.1 224.0.0.1 " +
			"240.0.0.1 255.255.255.255 :: ::1 ::127.0.0.1 fe80::1 fc00::1 fec0::1 ff02::1 2001:db8::1 2001::1 2002:7f00:1::1 " +
			"::ffff:127.0.0.1 64:ff9b::127.0.0.1 64:ff9b::10.2.0.1 64:ff9b:1::1.2.3.4",
	} {
		for text := range strings.FieldsSeq(texts) {
			if guard.Allows(netip.MustParseAddr(text)) != want {
				t.Errorf("%s: not %t", text, want)
			}
		}
	}
}

func TestChoose(t *testing.T) {
	up := func(latency time.Duration) Score { return Score{Up, latency * ms} }
	down, unprobed := Score{State: Down}, Score{State: Unprobed}
	for _, c := range []struct {
		rule   Rule
		scores []Score
		want   string
	}{
		{Rule{Keep: 2, Margin: time.Second}, []Score{up(30), down, up(10), up(20)}, "[2 3] [0 1]"},
		{Rule{Keep: 3, Margin: 10 * ms}, []Score{up(21), up(10), up(20)}, "[1 2] [0]"},
		{Rule{Keep: 3, Margin: ms, Fraction: 0.5}, []Score{up(100), up(151), up(150)}, "[0 2] [1]"},
		{Rule{Keep: 1}, []Score{unprobed, up(20), up(10)}, "[2 0] [1]"},
		{Rule{Keep: 1}, []Score{down, unprobed, down}, "[0 1 2] []"},
	} {
		if order, kept := c.rule.Choose(c.scores); fmt.Sprint(order[:kept], order[kept:]) != c.want {
			t.Errorf("%v of %v: %v, %d", c.rule, c.scores, order, kept)
		}
	}
}

// run starts a table, and returns a function that asks it for scores.
func run(t *testing.T, config Config) func(host string, wait time.Duration, addrs ...string) []Score {
	config.Guard, config.Interval = prefixes("127.0.0.0/16"), 10*time.Second
	table := NewTable(config)
	go table.Run(t.Context())
	return func(host string, wait time.Duration, texts ...string) []Score {
		var addrs []netip.Addr
		for _, text := range texts {
			addrs = append(addrs, netip.MustParseAddr(text))
		}
		return table.Scores(context.Background(), host, addrs, wait)
	}
}

func expect(t *testing.T, got []Score, want ...Score) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("the scores are %v, not %v", got, want)
	}
}

var tcpThenPing = Plan{{Kind: TCP, Port: 80}, {Kind: ICMP}}

func TestScoresFollowTheNetwork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var network probetest.Network
		const a, b, forbidden = "127.0.0.1", "127.0.0.2", "127.1.0.1"
		network.Set(a, probetest.Host{Latency: 10 * ms})
		scores := run(t, Config{Plan: tcpThenPing, Network: &network})
		after := func(d time.Duration) []Score {
			time.Sleep(d)
			return scores("x.", 0, a, b, forbidden)
		}
		down, unprobed := Score{State: Down}, Score{State: Unprobed}

		expect(t, after(0), Score{}, Score{}, unprobed)
		expect(t, after(3*time.Second), Score{Up, 10 * ms}, down, unprobed)
		expect(t, scores("other.", 0, a), Score{Up, 10 * ms})

		network.Set(a, probetest.Host{Latency: 500 * ms})
		network.Set(b, probetest.Host{Latency: 20 * ms})
		expect(t, after(12*time.Second), Score{Up, 10 * ms}, Score{Up, 20 * ms}, unprobed) // one outlier
		expect(t, after(30*time.Second), Score{Up, 500 * ms}, Score{Up, 20 * ms}, unprobed)

		network.Set(b, probetest.Host{Refuses: true}) // it still answers ping
		expect(t, after(12*time.Second), Score{Up, 500 * ms}, down, unprobed)

		time.Sleep(3 * time.Minute)
		idle := network.Probes(a)
		time.Sleep(time.Hour)
		if network.Probes(a) != idle || network.Probes(forbidden) != 0 {
			t.Errorf("an idle address got %d probes, and a forbidden one %d", network.Probes(a)-idle, network.Probes(forbidden))
		}
		expect(t, after(0), Score{}, Score{}, unprobed)
	})
}

func TestLaterProbesAreFallbacks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var network probetest.Network
		network.Set("127.0.0.1", probetest.Host{Latency: 7 * ms, DropsPing: true})
		scores := run(t, Config{Plan: Plan{{Kind: ICMP}, {Kind: TCP, Port: 80}}, Network: &network})
		expect(t, scores("x.", time.Minute, "127.0.0.1"), Score{Up, 7 * ms})
	})
}

func TestAFloodCausesNeitherAScanNorGrowth(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var (
			network probetest.Network
			size    atomic.Int64
		)
		scores := run(t, Config{Plan: tcpThenPing, Network: &network, OnResize: func(by int) { size.Add(int64(by)) }})
		var last []Score
		for i := range 2 * MaxTargets {
			addr := fmt.Sprintf("127.0.%d.%d", i/256, i%256)
			if i < MaxTargets/2 {
				network.Set(addr, probetest.Host{Latency: ms})
			}
			last = scores("x.", 0, addr)
		}
		expect(t, last, Score{State: Unprobed})
		time.Sleep(time.Minute)
		total, inFlight := network.Load()
		if size.Load() != MaxTargets || total > 60*ProbesPerSecond+MaxInFlight || total < MaxTargets || inFlight > MaxInFlight {
			t.Errorf("%d targets, %d probes, %d at once", size.Load(), total, inFlight)
		}
	})
}

func TestWebProbes(t *testing.T) {
	requests := make(chan string, 100)
	handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests <- r.Host + r.RequestURI
		if r.URL.Path == "/broken" {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		http.Redirect(w, r, "/broken", http.StatusFound)
	})
	plain, untrusted := httptest.NewServer(handler), httptest.NewTLSServer(handler)
	defer plain.Close()
	defer untrusted.Close()
	port := func(s *httptest.Server) uint16 { return netip.MustParseAddrPort(s.Listener.Addr().String()).Port() }

	for _, c := range []struct {
		plan          Plan
		host, request string
		want          State
	}{
		{Plan{{HTTP, port(plain), "/ok?x"}}, "mirror.test.", fmt.Sprintf("mirror.test:%d/ok?x", port(plain)), Up},
		{Plan{{HTTP, port(plain), "/ok"}}, `a\@b/c.test.`, fmt.Sprintf("127.0.0.1:%d/ok", port(plain)), Up},
		{Plan{{HTTP, port(plain), "/broken"}, {TCP, port(plain), ""}}, "x.", fmt.Sprintf("x:%d/broken", port(plain)), Down},
		{Plan{{HTTPS, port(untrusted), "/"}}, "x.", "", Down},
	} {
		got := run(t, Config{Plan: c.plan, Network: &System{}})(c.host, time.Minute, "127.0.0.1")[0]
		if got.State != c.want || (len(requests) == 0) != (c.request == "") {
			t.Errorf("%v: %v after %d requests", c.plan, got, len(requests))
		}
		for len(requests) > 0 {
			if request := <-requests; request != c.request {
				t.Errorf("%v asked for %s", c.plan, request)
			}
		}
	}
}

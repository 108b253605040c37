package probe

import (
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

	"github.com/waypost-dns/waypost/internal/mirror/probe/probetest"
)

const a, b, forbidden = "127.0.0.1", "127.0.0.2", "127.1.0.1"

var (
	tcpThenPing = Plan{{Kind: TCP, Port: 80}, {Kind: ICMP}}
	webPlan     = Plan{{HTTP, 80, "/"}}
	silent      = probetest.Host{DropsPing: true, DropsTCP: true}
)

func configFor(plan Plan) Config {
	return Config{Plan: plan, Guard: prefixes("127.0.0.0/16"), Interval: 10 * time.Second, Recheck: 10 * time.Second}
}

func run(t *testing.T, config Config, network Network) *Table {
	table := NewTable(config, network, Observer{})
	go table.Run(t.Context())
	return table
}

func candidates(addrs ...string) (all []Candidate) {
	for i, text := range addrs {
		all = append(all, Candidate{Index: i, Addr: netip.MustParseAddr(text)})
	}
	return all
}

// scores describes each address, in the order given.
func scores(t *testing.T, table *Table, host string, addrs ...string) string {
	all, words := candidates(addrs...), make([]string, len(addrs))
	table.Rank(t.Context(), &Request{Host: host, Rule: &Rule{Keep: 1}}, all)
	for _, c := range all {
		words[c.Index] = [...]string{Pending: "pending", Up: c.Latency.String(), Down: "down", Unprobed: "unprobed"}[c.State]
		if c.Degraded {
			words[c.Index] += "?"
		}
	}
	return strings.Join(words, " ")
}

func expect(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("the scores are %s, not %s", got, want)
	}
}

func TestScoresFollowTheNetwork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var network probetest.Network
		network.Set(a, probetest.Host{Latency: 10 * ms})
		table := run(t, configFor(tcpThenPing), &network)
		after := func(d time.Duration) string {
			time.Sleep(d)
			return scores(t, table, "x.", a, b, forbidden)
		}
		expect(t, after(0), "pending pending unprobed")
		expect(t, after(3*time.Second), "10ms down unprobed")
		expect(t, scores(t, table, "other.", a, "::ffff:"+a, "::ffff:"+forbidden, "64:ff9b::"+forbidden), "10ms 10ms unprobed unprobed")

		network.Set(a, probetest.Host{Latency: 200 * ms})
		network.Set(b, probetest.Host{Latency: 20 * ms})
		expect(t, after(12*time.Second), "10ms 20ms unprobed") // one outlier
		expect(t, after(30*time.Second), "200ms 20ms unprobed")

		network.Set(b, probetest.Host{Refuses: true}) // it still answers ping
		expect(t, after(12*time.Second), "200ms down unprobed")
		network.Set(b, probetest.Host{Latency: 5 * ms})
		network.Set(a, probetest.Host{DropsPing: true, DropsTCP: true})
		expect(t, after(12*time.Second), "down 5ms unprobed")

		time.Sleep(3 * time.Minute)
		idle, _ := network.Load()
		time.Sleep(time.Hour)
		if later, _ := network.Load(); later != idle || idle != network.Probes(a)+network.Probes(b) {
			t.Errorf("%d probes in idle time, and %d for other addresses", later-idle, idle-network.Probes(a)-network.Probes(b))
		}
		expect(t, after(0), "pending pending unprobed")
	})
}

func TestPingVouchesForNoService(t *testing.T) {
	for _, plan := range []Plan{tcpThenPing, {{Kind: ICMP}, {Kind: TCP, Port: 80}}} {
		synctest.Test(t, func(t *testing.T) {
			var network probetest.Network
			network.Set(a, probetest.Host{Latency: 7 * ms, DropsPing: true})
			network.Set(b, probetest.Host{Latency: ms})
			table := run(t, configFor(plan), &network)
			for _, c := range []struct {
				dropsTCP bool
				want     string
			}{{true, "7ms 1ms?"}, {false, "7ms 1ms"}, {true, "7ms 1ms?"}} {
				network.Set(b, probetest.Host{Latency: ms, DropsTCP: c.dropsTCP})
				scores(t, table, "x.", a, b)
				time.Sleep(15 * time.Second)
				expect(t, scores(t, table, "x.", a, b), c.want)
			}
		})
	}
}

func TestAWinnerInDemandIsCheckedSooner(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var network probetest.Network
		network.Set(a, probetest.Host{Latency: 10 * ms})
		network.Set(b, probetest.Host{Latency: 50 * ms})
		config := configFor(tcpThenPing)
		config.Interval, config.Recheck = time.Hour, 2*time.Second
		table := run(t, config, &network)
		for range 1000 {
			scores(t, table, "x.", a, b)
			time.Sleep(10 * ms)
		}
		if network.Probes(a) != firstSamples+4 || network.Probes(b) != firstSamples {
			t.Errorf("in ten seconds, the winner got %d probes and the other %d", network.Probes(a), network.Probes(b))
		}
		network.Set(a, probetest.Host{DropsPing: true, DropsTCP: true})
		time.Sleep(2 * time.Second)
		scores(t, table, "x.", a, b)
		time.Sleep(time.Second)
		expect(t, scores(t, table, "x.", a, b), "down 50ms")
	})
}

func TestAFloodCausesNeitherAScanNorGrowth(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var (
			network probetest.Network
			size    atomic.Int64
		)
		network.Set(a, probetest.Host{Latency: ms})
		table := NewTable(configFor(tcpThenPing), &network, Observer{OnResize: func(by int) { size.Add(int64(by)) }})
		go table.Run(t.Context())
		scores(t, table, "x.", a)
		time.Sleep(time.Second)
		expect(t, scores(t, table, "x.", a), "1ms")

		var last string
		for i := 2; i < 2*MaxTargets; i++ {
			if i%4 == 0 {
				network.Set(loopback(i).String(), probetest.Host{Latency: ms})
			}
			last = scores(t, table, "x.", loopback(i).String())
			if i%1000 == 0 {
				time.Sleep(repeatTime)
				scores(t, table, "busy.", a)
			}
		}
		expect(t, last, "pending")
		network.Set(a, probetest.Host{Refuses: true})
		time.Sleep(15 * time.Second)
		expect(t, scores(t, table, "x.", a), "down")
		time.Sleep(44 * time.Second)
		total, inFlight := network.Load()
		if size.Load() != MaxTargets || total > 2*62*probesPerSecond || total < MaxTargets || inFlight > 3*laneWorkers {
			t.Errorf("%d targets, %d probes, %d at once", size.Load(), total, inFlight)
		}
	})
}

func TestAFloodOfNamesDoesNotAimAtOneAddress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		refusals := 0
		table := NewTable(configFor(webPlan), nil, Observer{OnRefuse: func() { refusals++ }})
		for i := range MaxHosts {
			expect(t, scores(t, table, fmt.Sprint(i, "."), a), "pending")
		}
		expect(t, scores(t, table, "more.", a, b), "unprobed pending")

		// Names that nobody has asked for since make way, and those in use do not.
		time.Sleep(watchTime)
		for i := 1; i < MaxHosts; i++ {
			scores(t, table, fmt.Sprint(i, "."), a)
		}
		expect(t, scores(t, table, "more.", a), "pending")
		expect(t, scores(t, table, "0.", a), "unprobed")
		if refusals != 2 || table.entries.size() != MaxHosts+1 {
			t.Errorf("%d refusals and %d targets", refusals, table.entries.size())
		}
	})
}

func TestAFullTableForgetsTheLeastUsed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var (
			network probetest.Network
			evicted atomic.Int64
		)
		network.Set(a, probetest.Host{Latency: 10 * ms})
		network.Set(b, probetest.Host{Latency: 50 * ms})
		table := NewTable(configFor(tcpThenPing), &network, Observer{OnForget: func(cause Cause) {
			if cause == CauseFull {
				evicted.Add(1)
			}
		}})
		go table.Run(t.Context())
		seen := 0
		seeOnce := func(count int) {
			for range count {
				seen++
				scores(t, table, fmt.Sprint(seen, "."), loopback(2+seen).String())
			}
		}

		// The flood goes on, and its silent addresses keep all workers busy.
		seeOnce(MaxTargets)
		for second := range 20 {
			if got := scores(t, table, "steady.", a, b); second >= 5 {
				expect(t, got, "10ms 50ms")
			}
			seeOnce(1000)
			time.Sleep(time.Second)
		}
		if want := int64(seen + 2 - MaxTargets); evicted.Load() != want {
			t.Errorf("%d targets were counted as forgotten, not %d", evicted.Load(), want)
		}
		scores(t, table, "steady.", a, b)
		reports := table.Reports()
		if len(reports) != MaxNames || !slices.ContainsFunc(reports, func(r Report) bool { return r.Host == "steady." }) {
			t.Errorf("%d reports, perhaps without the name in use", len(reports))
		}
	})
}

func TestThePoolHandsScoresOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var network probetest.Network
		network.Set(a, probetest.Host{Latency: 10 * ms})
		network.Set(b, probetest.Host{Latency: 20 * ms})
		pool, config := Pool{Network: &network}, configFor(tcpThenPing)
		first, releaseFirst := pool.Acquire(config)
		same, releaseSame := pool.Acquire(configFor(tcpThenPing))
		scores(t, first, "x.", a, b)
		releaseFirst()
		time.Sleep(time.Second)
		expect(t, scores(t, same, "x.", a, b), "10ms 20ms")

		config.Guard, config.Interval = prefixes(a+"/32"), time.Second
		narrower, release := pool.Acquire(config)
		defer release()
		other, release := pool.Acquire(configFor(Plan{{Kind: ICMP}}))
		defer release()
		releaseSame()
		expect(t, scores(t, narrower, "x.", a, b), "10ms unprobed")
		expect(t, scores(t, other, "x.", a), "pending")
		time.Sleep(time.Minute)
		if network.Probes(b) != firstSamples {
			t.Errorf("an address that is now forbidden got %d probes", network.Probes(b))
		}
	})
}

func TestLoadFigures(t *testing.T) {
	for value, want := range map[string]string{
		"0.5": "0.5 true", "80%": "0.8 true", "1.5, 1.2, 0.9": "1.5 true", "Inf": "1e+06 true", "": "0 false", "-1": "0 false", "NaN": "0 false", "low": "0 false",
	} {
		if got := fmt.Sprint(parseLoad(value)); got != want {
			t.Errorf("%q is %s", value, got)
		}
	}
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
		all := candidates(a)
		run(t, configFor(c.plan), &System{}).Survey(t.Context(), &Request{Host: c.host, Rule: &Rule{Keep: 1}}, all)
		got := all[0].Score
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

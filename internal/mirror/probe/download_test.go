package probe

import (
	"fmt"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/waypost-dns/waypost/internal/mirror/probe/probetest"
)

const downloadBytes = 100 << 10

func downloadConfig(budget int64) Config {
	config := configFor(webPlan)
	config.Recheck = time.Second
	config.Download = downloadBytes
	config.Budget = budget
	return config
}

func TestTheScoreIsTheTimeOfADownload(t *testing.T) {
	for name, c := range map[string]struct {
		host probetest.Host
		want string
	}{
		"a long file":       {probetest.Host{FileBytes: 1 << 30, Rate: 1_024_000}, "120ms at 1024000"},
		"a shorter file":    {probetest.Host{FileBytes: downloadBytes / 2, Rate: 1_024_000}, "120ms at 1024000"},
		"too slow to end":   {probetest.Host{FileBytes: 1 << 30, Rate: 1024 * 10 / 3}, "31s at 3277"},
		"a stall":           {probetest.Host{FileBytes: 1 << 30}, "1h0m0s at 28"},
		"too short to tell": {probetest.Host{FileBytes: 100, Rate: 1_024_000}, "20ms at 0"},
		"a redirect":        {probetest.Host{Status: 302, FileBytes: 1 << 30, Rate: 1_024_000}, "20ms at 0"},
		"breaks off":        {probetest.Host{FileBytes: 1 << 30, Rate: 1_024_000, BreaksOff: true}, "down"},
	} {
		for _, plan := range []Plan{webPlan, {{Kind: ICMP}, webPlan[0]}} {
			synctest.Test(t, func(t *testing.T) {
				var network probetest.Network
				c.host.Latency = 10 * ms
				network.Set(a, c.host)
				config := downloadConfig(defaultBudget)
				config.Plan = plan
				all := candidates(a)
				run(t, config, &network).Survey(t.Context(), &Request{Host: "m.", Rule: &Rule{Keep: 1}}, all)

				total := all[0].Total
				if len(plan) > 1 {
					total += 10 * ms // A ping takes one round trip less than a request.
				}
				if total > time.Second {
					total = total.Round(time.Second)
				}
				got := fmt.Sprintf("%s at %.0f", total, all[0].Rate)
				if !all[0].isHealthy() {
					got = "down"
				}
				if got != c.want {
					t.Errorf("%s, by %v: %s", name, plan, got)
				}
			})
		}
	}
}

func TestDownloadsStayWithinTheBudget(t *testing.T) {
	const minutes = 5
	for name, c := range map[string]struct {
		budget, least, most int
	}{
		// The winner is checked every second, but downloads only once in an interval.
		"ample": {defaultBudget, 2 * 5 * minutes, 2*6*minutes + 2},
		"tight": {3 * downloadBytes, 3 * minutes, 3 * (minutes + 1)},
	} {
		synctest.Test(t, func(t *testing.T) {
			var (
				network          probetest.Network
				counted, leftOut atomic.Int64
			)
			network.Set(a, probetest.Host{Latency: 5 * ms, FileBytes: 1 << 30, Rate: 200_000})
			network.Set(b, probetest.Host{Latency: 50 * ms, FileBytes: 1 << 30, Rate: 2_000_000})
			table := NewTable(downloadConfig(int64(c.budget)), &network, Observer{
				OnDownload: func(bytes int64) { counted.Add(bytes) }, OnOverBudget: func() { leftOut.Add(1) },
			})
			go table.Run(t.Context())
			for second := range 60 * minutes {
				// The third address is dead, and must not use the budget up.
				all := candidates(a, b, "127.0.0.9")
				table.Rank(t.Context(), &Request{Host: "m.", Rule: &Rule{Keep: 1}}, all)
				if second > 0 && all[0].Addr.String() != b {
					t.Fatalf("%s: after %d s, the choice is %s", name, second, all[0].Addr)
				}
				time.Sleep(time.Second)
			}
			sent := network.BodyBytes() / downloadBytes
			isCounted := sent-int(counted.Load()/downloadBytes) <= 2 // Two may be under way.
			if sent < c.least || sent > c.most || !isCounted || (leftOut.Load() > 0) != (name == "tight") {
				t.Errorf("%s: %d downloads, %d bytes counted, %d left out", name, sent, counted.Load(), leftOut.Load())
			}
		})
	}
}

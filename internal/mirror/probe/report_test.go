package probe

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/waypost-dns/waypost/internal/mirror/probe/probetest"
)

func TestARoundThatIsCutShortLeavesNoTrace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var network probetest.Network
		network.Set(a, probetest.Host{Latency: 10 * ms})
		table := NewTable(configFor(tcpThenPing), &network, Observer{})
		ctx, stop := context.WithCancel(t.Context())
		go table.Run(ctx)
		scores(t, table, "m.", a)
		time.Sleep(5 * time.Second)

		// When the table stops, one address is in its second round and the other in its first.
		network.Set(a, silent)
		time.Sleep(5100 * ms)
		scores(t, table, "m.", a, b)
		time.Sleep(200 * ms)
		stop()
		synctest.Wait()

		mirrors := table.Reports()[0].Mirrors
		got := fmt.Sprint(mirrors[0].State == Up, len(mirrors[0].Trail), mirrors[1].State == Pending, len(mirrors[1].Trail))
		if age := mirrors[0].entry.scoreAge(table.now()); got != "true 1 true 0" || age < 10*time.Second || network.Probes(a) != firstSamples+1 {
			t.Errorf("the states and trails are %s, and the score is %s old after %d probes", got, age, network.Probes(a))
		}
	})
}

func TestADeadlineMakesNoAddressLookDead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var network probetest.Network
		table := NewTable(configFor(tcpThenPing), &network, Observer{})
		ctx, stop := context.WithTimeout(t.Context(), 100*ms)
		defer stop()
		// These are more than the rate allows before the deadline.
		for i := range 500 {
			network.Set(loopback(i).String(), probetest.Host{Latency: ms})
			scores(t, table, "m.", loopback(i).String())
		}
		table.Run(ctx)
		for e := range table.entries.all {
			if h := e.history.Load(); h.State == Down || h.Loss > 0 {
				t.Fatalf("%s has %+v", e.Addr, h.Score)
			}
		}
	})
}

func TestReportsSayWhatIsChosenAndWhy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network, addrs := &probetest.Network{}, []string{forbidden, "127.0.0.9"}
		for i, ms := range []time.Duration{10, 14, 15, 90} {
			addrs = append(addrs, fmt.Sprint("127.0.0.", i+1))
			network.Set(addrs[i+2], probetest.Host{Latency: ms * time.Millisecond})
		}
		table := run(t, configFor(tcpThenPing), network)
		for range 2 * TrailLength {
			table.Rank(t.Context(), &Request{Host: "m.", Rule: &Rule{Keep: 2, Margin: 10 * time.Millisecond}}, candidates(addrs...))
			time.Sleep(11 * time.Second)
		}
		var got string
		reports := table.Reports()
		for _, m := range reports[0].Mirrors {
			got += fmt.Sprint(m.Reason, ":", m.Kept, ":", len(m.Trail), " ")
		}
		if got != "best:true:60 close:true:60 surplus:false:60 slow:false:60 unprobed:true:0 down:false:60 " || len(reports) != 1 {
			t.Errorf("%d reports, with %s", len(reports), got)
		}
		time.Sleep(5 * time.Minute)
		if table.Reports() != nil {
			t.Error("a name that nobody asks for stays")
		}
	})
}

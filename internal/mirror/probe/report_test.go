package probe

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/waypost-dns/waypost/internal/mirror/probe/probetest"
)

func TestReportsSayWhatIsChosenAndWhy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network, addrs := &probetest.Network{}, []string{forbidden, "127.0.0.9"}
		for i, ms := range []time.Duration{10, 14, 15, 90} {
			addrs = append(addrs, fmt.Sprint("127.0.0.", i+1))
			network.Set(addrs[i+2], probetest.Host{Latency: ms * time.Millisecond})
		}
		table := run(t, configFor(tcpThenPing), network)
		for range 2 * TrailLength {
			table.Rank(t.Context(), Request{Host: "m.", Rule: &Rule{Keep: 2, Margin: 10 * time.Millisecond}}, candidates(addrs...))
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

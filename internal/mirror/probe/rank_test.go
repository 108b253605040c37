package probe

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/waypost-dns/waypost/internal/mirror/probe/probetest"
)

// A lateStart network delays the first connection to one address.
type lateStart struct {
	*probetest.Network
	address string
	delayed atomic.Bool
}

func (n *lateStart) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	if address == n.address && !n.delayed.Swap(true) {
		time.Sleep(100 * ms)
	}
	return n.Network.DialContext(ctx, network, address)
}

func TestOneLatePacketDoesNotDecideTheFirstAnswer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network := &lateStart{Network: &probetest.Network{}, address: a + ":80"}
		network.Set(a, probetest.Host{Latency: 20 * ms})
		network.Set(b, probetest.Host{Latency: 35 * ms})
		all := candidates(b, a)
		start := time.Now()
		run(t, configFor(tcpThenPing), network).Rank(t.Context(), &Request{Rule: &Rule{Keep: 1}, Wait: time.Second}, all)
		expect(t, fmt.Sprint(all[0].Addr, " after ", time.Since(start)), a+" after 23ms")
		time.Sleep(time.Second)
	})
}

func TestARepeatedRankingIsWhatANewOneWouldBe(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var network probetest.Network
		addrs := []string{forbidden, "127.0.0.9"}
		for i, latency := range []time.Duration{50, 51, 52, 90, 200} {
			addrs = append(addrs, loopback(i+1).String())
			network.Set(loopback(i+1).String(), probetest.Host{Latency: latency * ms})
		}
		table := run(t, configFor(tcpThenPing), &network)
		scores(t, table, "m.", addrs...)
		time.Sleep(5 * time.Second)

		describe := func(all []Candidate, outcome Outcome) (text string) {
			for _, c := range all {
				text += fmt.Sprintln(c.Index, c.Addr, c.Kept)
			}
			return text + fmt.Sprint(outcome)
		}
		rule := NewSettings().Rule
		random := rand.New(rand.NewPCG(1, 1))
		for range 300 {
			shuffle := func(texts []string) {
				random.Shuffle(len(texts), func(i, j int) { texts[i], texts[j] = texts[j], texts[i] })
			}
			shuffle(addrs)
			some := addrs[:2+random.IntN(len(addrs)-1)]
			for range 3 {
				shuffle(some)
				request := &Request{Host: "m.", Rule: &rule, Client: loopback(random.IntN(1000))}
				repeated, anew := candidates(some...), candidates(some...)
				expect(t, describe(repeated, table.Rank(t.Context(), request, repeated)), describe(anew, table.rankAnew(t.Context(), request, anew)))
			}
		}
	})
}

package probe

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"
	"time"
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

func up(cost time.Duration) Score { return Score{State: Up, Cost: cost * ms} }

func loopback(n int) netip.Addr { return netip.AddrFrom4([4]byte{127, 0, byte(n >> 8), byte(n)}) }

// choice lists the indexes of scores, best first, with a star on those that are kept.
func choice(rule Rule, client netip.Addr, scores ...Score) string {
	all := make([]Candidate, len(scores))
	for i := range all {
		all[i] = Candidate{Index: i, Addr: loopback(i), Score: &scores[i]}
	}
	rule.Choose(all, client)
	var words []string
	for _, c := range all {
		words = append(words, fmt.Sprint(c.Index)+map[bool]string{true: "*"}[c.Kept])
	}
	return strings.Join(words, " ")
}

func TestChoose(t *testing.T) {
	down, pingOnly := Score{State: Down}, Score{State: Up, Degraded: true, Cost: ms}
	loaded := func(cost time.Duration, load float64) Score {
		return Score{State: Up, Cost: cost * ms, Load: load, HasLoad: true}
	}
	prefer := []Preference{{prefixes("127.0.0.0/8")[0], 0}, {prefixes("127.0.0.1/32")[0], 50 * ms}}
	for _, c := range []struct {
		rule   Rule
		scores []Score
		want   string
	}{
		{Rule{Keep: 2, Margin: time.Second}, []Score{up(30), down, up(10), up(20)}, "2* 3* 0 1"},
		{Rule{Keep: 3, Margin: 10 * ms}, []Score{up(21), up(10), up(20)}, "1* 2* 0"},
		{Rule{Keep: 3, Margin: ms, Fraction: 0.5}, []Score{up(100), up(151), up(150)}, "0* 2* 1"},
		{Rule{Keep: 1}, []Score{unprobed, up(20), up(10)}, "2* 1 0*"},
		{Rule{Keep: 1}, []Score{down, unprobed, down}, "0* 1* 2*"},
		{Rule{Keep: 2, Margin: time.Second}, []Score{pingOnly, up(300)}, "1* 0"},
		{Rule{Keep: 2}, []Score{down, pingOnly}, "1* 0"},
		{Rule{Keep: 2}, []Score{up(900), up(10), up(500), down}, "1* 2* 0 3"},
		{Rule{Keep: 3}, []Score{up(900), up(10), up(500)}, "1* 2* 0"},
		{Rule{Keep: 2}, []Score{down, up(10)}, "1* 0"},
		{Rule{Keep: 2}, []Score{{}, up(10), {}}, "1* 0* 2"},
		{Rule{Keep: 1}, []Score{pingOnly, {}, {}, down}, "1* 2* 0* 3"},
		{Rule{Keep: 1}, []Score{up(10), {State: Up, Cost: 30 * ms, Transfer: 100 * ms}, {State: Up, Cost: 5 * ms, Transfer: 900 * ms}}, "1* 2 0"},
		{Rule{Keep: 1, Prefer: prefer}, []Score{up(10), up(55)}, "1* 0"},
		{Rule{Keep: 1, Prefer: prefer}, []Score{up(10), up(65)}, "0* 1"},
		{Rule{Keep: 1, Prefer: prefer}, []Score{up(10), down}, "0* 1"},
		{Rule{Keep: 1, LoadCost: 100 * ms}, []Score{loaded(10, 0.9), up(20), loaded(40, 0.1)}, "2* 1 0"},
	} {
		if got := choice(c.rule, loopback(1), c.scores...); got != c.want {
			t.Errorf("%v of %v: %s", c.rule, c.scores, got)
		}
	}
}

func TestClientsSpreadOverEqualMirrorsAndStay(t *testing.T) {
	rule, firsts := NewSettings().Rule, make(map[byte]int)
	for n := range 3000 {
		first := choice(rule, loopback(n), up(50), up(52), up(54), up(59))[0]
		firsts[first]++
		// Neither another order nor the loss of a third mirror moves a client.
		if later := choice(rule, loopback(n), up(53), up(50), Score{State: Down}, up(59))[0]; first != '2' && later != first {
			t.Fatalf("client %d went from %c to %c", n, first, later)
		}
	}
	if len(firsts) != 3 || min(firsts['0'], firsts['1'], firsts['2']) < 900 {
		t.Errorf("the mirrors have %v", firsts)
	}
}

func TestNoiseAndOutliersDoNotMakeAnswersFlap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var mirrors [2]history
	var last, lastRaw string
	var flaps, rawFlaps int
	for i := range 1000 {
		var raw [2]Score
		for m := range mirrors {
			latency := time.Duration(float64(50*ms) * (0.95 + 0.1*random.Float64()))
			if i%20 == 10*m+5 {
				latency *= 5
			}
			mirrors[m].add(sample{latency: latency})
			raw[m] = Score{State: Up, Cost: latency}
		}
		now, nowRaw := choice(Rule{Keep: 1}, loopback(1), mirrors[0].Score, mirrors[1].Score), choice(Rule{Keep: 1}, loopback(1), raw[:]...)
		if now != last && i >= firstSamples {
			flaps++
		}
		if nowRaw != lastRaw {
			rawFlaps++
		}
		last, lastRaw = now, nowRaw
	}
	if flaps > 2 || rawFlaps < 300 {
		t.Errorf("the answer changed %d times, and would %d times by the last sample", flaps, rawFlaps)
	}
}

func TestJitterAndLossCost(t *testing.T) {
	const lost = 0
	for want, samples := range map[time.Duration][]time.Duration{
		40: {40, 40, 900, 40, lost, 40}, 60: {20, 60, 40, 10, 70}, 240: {40, lost, 40, lost, 40, lost, 40},
		41: {41, lost, lost, lost, lost, 41},
	} {
		var h history
		for _, latency := range samples {
			if latency == lost {
				h.addLoss()
			} else {
				h.add(sample{latency: latency * ms})
			}
		}
		if h.Cost != want*ms {
			t.Errorf("%v: %+v", samples, h.Score)
		}
	}
}

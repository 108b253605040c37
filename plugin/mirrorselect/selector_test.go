package mirrorselect

import (
	"cmp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/mirror/probe"
	"github.com/waypost-dns/waypost/internal/mirror/probe/probetest"
)

const ms = time.Millisecond

var silent = probetest.Host{DropsPing: true, DropsTCP: true}

// local returns a stanza that may probe the addresses of the tests' network.
func local(properties ...string) string {
	return "mirrorselect {\nnetworks 127.0.0.0/8 ::1 fd00::/8\n" + strings.Join(properties, "\n") + "\n}"
}

func answer(ttl int, last ...int) string { return strings.Join(addresses(ttl, last...), "; ") }

func TestTheFirstAnswerIsHeldUntilTheBestIsKnown(t *testing.T) {
	for name, c := range map[string]struct {
		property string
		given    []int
		want     string
		took     time.Duration
	}{
		"the best is last":   {"", []int{1, 2, 3}, answer(1, 3, 1), 10 * ms},
		"only the best":      {"keep 1", []int{9, 1, 3}, answer(1, 3), 10 * ms},
		"a head start":       {"prefer 127.0.0.1 100ms", []int{3, 1}, answer(5, 1, 3), 80 * ms},
		"a wasted start":     {"prefer 127.0.0.9 100ms", []int{9, 3}, answer(1, 3, 9), 108 * ms},
		"all are silent":     {"", []int{9, 8}, answer(1, 9, 8), defaultWait},
		"a bound of its own": {"wait 5ms", []int{1, 3}, answer(1, 1, 3), 5 * ms},
		"no hold":            {"wait 0", []int{1, 3}, answer(1, 1, 3), 0},
	} {
		synctest.Test(t, func(t *testing.T) {
			_, ask := serve(t, local(c.property), addresses(300, c.given...)...)
			if got, took := ask("m.", dns.TypeA); got != c.want || took != c.took {
				t.Errorf("%s: after %s: %s", name, took, got)
			}
			if _, took := ask("m.", dns.TypeA); took != 0 {
				t.Errorf("%s: the second answer is held for %s", name, took)
			}
		})
	}
}

func TestNoAnswerIsHeldInAFlood(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var crowd []int
		for n := range probe.MaxAddresses {
			crowd = append(crowd, 100+n)
		}
		// With web probes each name is measured anew, and these addresses keep the workers waiting.
		_, ask := serve(t, local("probe http 80 /"), addresses(300, crowd...)...)
		var took time.Duration
		for name := range strings.FieldsSeq("a. b. c. d. e.") {
			_, took = ask(name, dns.TypeA)
		}
		lab.Equal(t, "the hold", took, 0)
	})
}

func TestADeadWinnerIsNotPinned(t *testing.T) {
	for name, c := range map[string]struct {
		quiet time.Duration
		want  string
	}{
		"it is watched after an answer": {0, answer(1, 2, 1)},
		"its score is stale":            {16 * time.Second, answer(1, 3, 2)},
	} {
		synctest.Test(t, func(t *testing.T) {
			network, ask := serve(t, local("tolerance 1ms"), addresses(300, 1, 2, 3)...)
			ask("m.", dns.TypeA)
			time.Sleep(5 * time.Second)
			got, _ := ask("m.", dns.TypeA)
			lab.Equal(t, name+": the answer before", got, answer(5, 3, 2))

			time.Sleep(c.quiet)
			network.Set("127.0.0.3", silent)
			time.Sleep(2 * time.Second)
			got, _ = ask("m.", dns.TypeA)
			lab.Equal(t, name+": the answer", got, c.want)
			time.Sleep(time.Second)
			got, _ = ask("m.", dns.TypeA)
			lab.Equal(t, name+": the next answer", got, answer(1, 2, 1))

			// In the end it is no longer expected back.
			for range 60 {
				time.Sleep(time.Second)
				got, _ = ask("m.", dns.TypeA)
			}
			lab.Equal(t, name+": the last answer", got, answer(5, 2, 1))
		})
	}
}

func TestTheTTLOfAChoiceFollowsTheChecks(t *testing.T) {
	for property, want := range map[string]int{
		"": 5, "recheck 3s": 15, "interval 1h": 60, "interval 500ms": 5, "max_ttl 2m": 120, "max_ttl 0": 0,
	} {
		synctest.Test(t, func(t *testing.T) {
			_, ask := serve(t, local(property), addresses(300, 1, 3)...)
			ask("m.", dns.TypeA)
			time.Sleep(5 * time.Second)
			got, _ := ask("m.", dns.TypeA)
			lab.Equal(t, property, got, answer(want, 3, 1))
		})
	}
}

func TestWebProbesSeeADeadHostAsSoon(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network, ask := serve(t, local("probe http 80 /"), addresses(300, 1, 3)...)
		ask("m.", dns.TypeA)
		time.Sleep(5 * time.Second)
		network.Set("127.0.0.3", silent)
		time.Sleep(2 * time.Second)
		got, _ := ask("m.", dns.TypeA)
		lab.Equal(t, "the answer", got, answer(1, 1))
	})
}

func TestClientsComeBackSoonAfterAnOutage(t *testing.T) {
	for _, c := range []struct {
		outages        int
		length, within time.Duration
	}{
		{1, time.Second, 2 * time.Second}, {1, 3 * time.Second, 3 * time.Second}, {1, 5 * time.Second, 2 * time.Second}, {1, time.Minute, 17 * time.Second},
		{3, 2 * time.Second, 15 * time.Second},
	} {
		// The outage begins at all points between two checks.
		for offset := time.Duration(0); offset < time.Second; offset += 200 * ms {
			synctest.Test(t, func(t *testing.T) {
				network, ask := serve(t, local(), addresses(300, 1, 3)...)
				askFor := func(d time.Duration) (got string) {
					for range d / (200 * ms) {
						time.Sleep(200 * ms)
						got, _ = ask("m.", dns.TypeA)
					}
					return got
				}
				for range c.outages {
					askFor(4*time.Second + offset)
					network.Set("127.0.0.3", silent)
					askFor(c.length)
					network.Set("127.0.0.3", probetest.Host{Latency: 10 * ms})
				}
				if got := askFor(c.within); got != answer(5, 3, 1) {
					t.Errorf("%+v, %s later: %s", c, offset, got)
				}
			})
		}
	}
}

func TestAnErrorPageIsNoWin(t *testing.T) {
	for _, status := range []int{403, 404, 429} {
		synctest.Test(t, func(t *testing.T) {
			network, ask := serve(t, local("probe http 80 /", "probe tcp 80"), addresses(300, 3, 1)...)
			expect := func(when, want string) {
				t.Helper()
				var got string
				for range 10 {
					time.Sleep(time.Second)
					got, _ = ask("m.", dns.TypeA)
				}
				if got != want {
					t.Errorf("status %d, %s: %s", status, when, got)
				}
			}
			network.Set("127.0.0.3", probetest.Host{Latency: ms, Status: status})
			network.Set("127.0.0.1", probetest.Host{Latency: 200 * ms, Status: 302})
			got, _ := ask("m.", dns.TypeA)
			lab.Equal(t, "the answer before the good mirror has responded", got, answer(1, 1, 3))
			expect("from the start", answer(5, 1))

			network.Set("127.0.0.3", probetest.Host{Latency: ms})
			expect("mended", answer(5, 3, 1))
			network.Set("127.0.0.3", probetest.Host{Latency: ms, Status: status})
			expect("broken again", answer(1, 1))
			network.Set("127.0.0.1", probetest.Host{Latency: 200 * ms, Status: status})
			expect("everywhere", answer(1, 3, 1))
		})
	}
}

func TestDownloadPrefersAWideMirrorToANearOne(t *testing.T) {
	for property, want := range map[string]string{"": answer(1, 3), "download 256K": answer(1, 1)} {
		synctest.Test(t, func(t *testing.T) {
			network, ask := serve(t, local("probe http 80 /", "keep 1", property), addresses(300, 3, 1)...)
			network.Set("127.0.0.3", probetest.Host{Latency: 5 * ms, FileBytes: 1 << 30, Rate: 300_000})
			network.Set("127.0.0.1", probetest.Host{Latency: 80 * ms, FileBytes: 1 << 30, Rate: 2_000_000})
			got, _ := ask("m.", dns.TypeA)
			lab.Equal(t, "the first answer", got, want)
		})
	}
}

func TestHints(t *testing.T) {
	const (
		given     = `m. 300 HTTPS 1 . alpn="h2" ipv4hint="127.0.0.9,127.0.0.1,127.0.0.3" ipv6hint="fd00::2,::1"`
		ordered   = `m. 5 HTTPS 1 . alpn="h2" ipv4hint="127.0.0.3,127.0.0.1,127.0.0.9" ipv6hint="::1,fd00::2"`
		signature = "m. 300 RRSIG HTTPS 13 1 300 20300101000000 20200101000000 1 . AAAA"
		deadIPv6  = `ipv4hint="127.0.0.3" ipv6hint="fd00::1"`
	)
	for name, c := range map[string]struct {
		property    string
		qtype       uint16
		given, want []string
	}{
		"both families": {given: []string{given}, want: []string{ordered}},
		"signed":        {given: []string{given, signature}},
		"single":        {given: []string{"m. 300 HTTPS 1 . " + deadIPv6}},
		"alias form":    {given: []string{"m. 300 HTTPS 0 other."}},
		"one TTL for the set": {
			qtype: dns.TypeSVCB,
			given: []string{`m. 300 SVCB 1 t. ipv4hint="127.0.0.1,127.0.0.3"`, "m. 300 SVCB 2 u."},
			want:  []string{`m. 5 SVCB 1 t. ipv4hint="127.0.0.3,127.0.0.1"`, "m. 5 SVCB 2 u."},
		},
		"dead family": {
			property: "dualstack", given: []string{"m. 5 HTTPS 1 . " + deadIPv6}, want: []string{`m. 5 HTTPS 1 . ipv4hint="127.0.0.3"`},
		},
		"mandatory family": {property: "dualstack", given: []string{`m. 5 HTTPS 1 . mandatory="ipv6hint" ` + deadIPv6}},
	} {
		synctest.Test(t, func(t *testing.T) {
			_, ask := serve(t, local(c.property), c.given...)
			qtype := cmp.Or(c.qtype, dns.TypeHTTPS)
			if _, took := ask("m.", qtype); took > defaultWait || (c.property == "" && took > 10*ms) {
				t.Errorf("%s: the first answer is held for %s", name, took)
			}
			time.Sleep(5 * time.Second)
			if c.want == nil {
				c.want = c.given
			}
			got, _ := ask("m.", qtype)
			lab.Equal(t, name, got, strings.Join(c.want, "; "))
		})
	}
}

func TestDualstack(t *testing.T) {
	const (
		alias     = "www. 60 CNAME m."
		deadA     = "m. 5 A 127.0.0.9"
		goodA     = "m. 5 A 127.0.0.3"
		deadAAAA  = "m. 5 AAAA fd00::1"
		goodAAAA  = "m. 5 AAAA ::1"
		unprobed  = "m. 5 AAAA fe80::1"
		signature = "m. 5 RRSIG AAAA 13 1 300 20300101000000 20200101000000 1 . AAAA"
	)
	for name, c := range map[string]struct {
		property    string
		qtype       uint16
		given, want []string
	}{
		"dead IPv6":     {"dualstack", dns.TypeAAAA, []string{alias, goodA, deadAAAA, "m. 5 AAAA fd00::3"}, []string{alias}},
		"dead IPv4":     {"dualstack", dns.TypeA, []string{deadA, goodAAAA}, nil},
		"the good one":  {"dualstack", dns.TypeA, []string{goodA, deadAAAA}, []string{goodA}},
		"both dead":     {"dualstack", dns.TypeAAAA, []string{deadA, deadAAAA}, []string{deadAAAA}},
		"no other":      {"dualstack", dns.TypeAAAA, []string{deadAAAA}, []string{deadAAAA}},
		"not measured":  {"dualstack", dns.TypeAAAA, []string{goodA, deadAAAA, unprobed}, []string{deadAAAA, unprobed}},
		"signed":        {"dualstack", dns.TypeAAAA, []string{goodA, deadAAAA, signature}, []string{deadAAAA, signature}},
		"not turned on": {"", dns.TypeAAAA, []string{goodA, deadAAAA}, []string{deadAAAA}},
	} {
		synctest.Test(t, func(t *testing.T) {
			_, ask := serve(t, local(c.property), c.given...)
			ask("www.", c.qtype)
			time.Sleep(5 * time.Second)
			got, _ := ask("www.", c.qtype)
			lab.Equal(t, name, got, strings.Join(c.want, "; "))
		})
	}

	synctest.Test(t, func(t *testing.T) {
		network, ask := serve(t, local("dualstack"), goodA, deadAAAA)
		ask("m.", dns.TypeAAAA)
		time.Sleep(5 * time.Second)
		got, _ := ask("m.", dns.TypeAAAA)
		lab.Equal(t, "the answer while IPv6 is dead", got, "")
		network.Set("fd00::1", probetest.Host{Latency: ms})
		time.Sleep(4 * time.Second)
		got, _ = ask("m.", dns.TypeAAAA)
		if !strings.HasSuffix(got, "fd00::1") {
			t.Errorf("after IPv6 has come back, the answer is %q", got)
		}
	})
}

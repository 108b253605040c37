//go:build linux

package test

import (
	"bytes"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

// A mirror serves a file and reports a load. If the load is negative, it gives that status instead.
type mirror struct{ load, requests atomic.Int64 }

// startMirrors starts web servers at 127.0.0.2 and on, with their loads.
func startMirrors(t *testing.T, loads ...int64) (all []*mirror, port int, records string) {
	port = lab.FreePort(t)
	for i, load := range loads {
		m := &mirror{}
		m.load.Store(load)
		listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.%d:%d", i+2, port))
		lab.Check(t, err)
		server := &httptest.Server{Listener: listener, Config: &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			m.requests.Add(1)
			w.Header().Set("X-Load", fmt.Sprint(m.load.Load()))
			if load := m.load.Load(); load < 0 {
				w.WriteHeader(int(-load))
				return
			}
			http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(make([]byte, 100<<10)))
		})}}
		server.Start()
		t.Cleanup(server.Close)
		all, records = append(all, m), records+fmt.Sprintf("m A 127.0.0.%d\n", i+2)
	}
	return all, port, records
}

// addressesOf returns the addresses that a server gives for a name, in their order.
func addressesOf(s *lab.Server, name string) (addresses []string) {
	for _, rr := range s.Query(name, dns.TypeA).Answer {
		if a, ok := rr.(*dns.A); ok {
			addresses = append(addresses, a.A.String())
		}
	}
	return addresses
}

func TestTheChoiceFollowsLoadsAndFaultsThroughACache(t *testing.T) {
	all, port, records := startMirrors(t, 10, 50, 90)
	upstream := primary(t, records).Start()
	corefile := func(more string) string {
		return lab.Block(".", fmt.Sprintf("mirrorselect {\nprobe http %d /\nload X-Load\nnetworks 127.0.0.0/8\nwait 0\n%s\n}", port, more), "cache", "forward . "+upstream.Addr)
	}
	s := lab.NewServer(t).Waypost(corefile("interval 20ms")).Start()
	chooses := func(hosts ...string) func() bool {
		return func() bool { return slices.Equal(addressesOf(s, "m."+origin), hosts) }
	}
	s.Await("the least loaded", chooses("127.0.0.2", "127.0.0.3"))
	all[0].load.Store(70)
	s.Await("the next", chooses("127.0.0.3", "127.0.0.2"))
	all[1].load.Store(-503)
	s.Await("the first again", chooses("127.0.0.2", "127.0.0.4"))

	for _, more := range []string{"interval 20ms\nkeep 1", "interval 1h\nkeep 1"} {
		if !s.Reload(corefile(more)) || !chooses("127.0.0.2")() {
			t.Errorf("a reload with %q has lost the scores:\n%s", more, s.Log())
		}
	}
}

func TestNamesInLiveZonesAreMeasuredBeforeAnyoneAsks(t *testing.T) {
	all, port, records := startMirrors(t, 900, 1, 500, 1)
	s := primary(t, strings.Replace(records, "m A 127.0.0.5", "n A 127.0.0.5", 1),
		fmt.Sprintf("mirrorselect {\nprobe http %d /\nload X-Load\nnetworks 127.0.0.0/8\nwait 0\npremeasure yes\n}", port)).Start()
	// A mirror's second request comes after its first score.
	isMeasured := func(m *mirror) bool { return m.requests.Load() >= 2 }
	s.Await("the probes", func() bool { return isMeasured(all[0]) && isMeasured(all[1]) && isMeasured(all[2]) })
	expect(t, addressesOf(s, "m."+origin), "127.0.0.3", "127.0.0.4")
	lab.Equal(t, "the probes of a single address", all[3].requests.Load(), 0)

	s.Update(lab.Addition(t, origin, "n."+origin+" A 127.0.0.2"))
	s.Await("the probes of a name that has got a choice", func() bool { return isMeasured(all[3]) })
}

func TestThePortalShowsRatesAndErrorPages(t *testing.T) {
	_, port, records := startMirrors(t, 1, 900, -429)
	s := primary(t, records)
	portal, admin := s.Portal()
	stanza := fmt.Sprintf("mirrorselect {\nprobe http %d /\ndownload 64K\nload X-Load\nnetworks 127.0.0.0/8\n}", port)
	s.Waypost(lab.Primary(origin, portal, stanza)).Start()
	s.Await("a choice", func() bool { return slices.Equal(addressesOf(s, "m."+origin), []string{"127.0.0.2", "127.0.0.3"}) })
	admin = admin.SignIn("token", lab.AdminToken)
	s.Await("the figures", func() bool {
		page := admin.Get("/admin/mirrors").Body
		return strings.Count(page, "B/s<") == 2 && strings.Contains(page, "an error page") && strings.Contains(page, "the next best")
	})
}

func TestProbeCommand(t *testing.T) {
	_, port, records := startMirrors(t, 900, -503, 100, -404)
	s := primary(t, records+"m A 127.1.0.1").Start()
	out := lab.Command{}.Run(t, lab.Binary(t, "waypost"), "probe", "--server", s.Addr,
		"--probe", fmt.Sprintf("http %d /", port), "--load", "X-Load", "--download", "64K", "--networks", "127.0.0.0/16", "m."+origin)
	out = regexp.MustCompile(`[\d.]+ MB/s`).ReplaceAllString(out, "RATE")
	out = regexp.MustCompile(`[\d.]+ ms| {2,}`).ReplaceAllString(out, " ")
	expect(t, strings.Split(regexp.MustCompile(` +`).ReplaceAllString(strings.TrimSpace(out), " "), "\n")[1:],
		fmt.Sprintf("* 127.0.0.4 0%% RATE 100.00 http %d /", port),
		fmt.Sprintf("* 127.0.0.2 0%% RATE 900.00 http %d /", port),
		"* 127.1.0.1 - - - - - - not probed: neither public nor in --networks",
		fmt.Sprintf(" 127.0.0.5 0%% - - http %d /, but status 404", port),
		" 127.0.0.3 - - - - - - no good response")
}

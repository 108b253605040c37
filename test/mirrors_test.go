//go:build linux

package test

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

// A mirror reports a load, or a fault if that is negative.
type mirror struct{ load atomic.Int64 }

// startMirrors starts web servers at 127.0.0.2 and on, with their loads.
func startMirrors(t *testing.T, loads ...int64) (all []*mirror, port int, records string) {
	port = lab.FreePort(t)
	for i, load := range loads {
		m := &mirror{}
		m.load.Store(load)
		listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.%d:%d", i+2, port))
		lab.Check(t, err)
		server := &httptest.Server{Listener: listener, Config: &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("X-Load", fmt.Sprint(m.load.Load()))
			if m.load.Load() < 0 {
				w.WriteHeader(http.StatusServiceUnavailable)
			}
		})}}
		server.Start()
		t.Cleanup(server.Close)
		all, records = append(all, m), records+fmt.Sprintf("m A 127.0.0.%d\n", i+2)
	}
	return all, port, records
}

func TestTheChoiceFollowsLoadsAndFaultsThroughACache(t *testing.T) {
	all, port, records := startMirrors(t, 10, 50, 90)
	upstream := primary(t, records).Start()
	corefile := func(more string) string {
		return lab.Block(".", fmt.Sprintf("mirrorselect {\nprobe http %d /\nload X-Load\nnetworks 127.0.0.0/8\n%s\n}", port, more), "cache", "forward . "+upstream.Addr)
	}
	s := lab.NewServer(t).Waypost(corefile("interval 20ms")).Start()
	chooses := func(address string) func() bool {
		return func() bool {
			return slices.Equal(s.Answer("m."+origin, dns.TypeA), []string{"m." + origin + " 60 A " + address})
		}
	}
	s.Await("the least loaded", chooses("127.0.0.2"))
	all[0].load.Store(70)
	s.Await("the next", chooses("127.0.0.3"))
	all[1].load.Store(-1)
	s.Await("the first again", chooses("127.0.0.2"))

	for _, more := range []string{"interval 20ms\nkeep 1", "interval 1h"} {
		if !s.Reload(corefile(more)) || !chooses("127.0.0.2")() {
			t.Errorf("a reload with %q has lost the scores:\n%s", more, s.Log())
		}
	}
}

func TestProbeCommand(t *testing.T) {
	_, port, records := startMirrors(t, 90, -1, 10)
	s := primary(t, records+"m A 127.1.0.1").Start()
	out := lab.Command{}.Run(t, lab.Binary(t, "waypost"), "probe", "--server", s.Addr,
		"--probe", fmt.Sprintf("http %d /", port), "--load", "X-Load", "--networks", "127.0.0.0/16", "m."+origin)
	out = regexp.MustCompile(`[\d.]+ ms| {2,}`).ReplaceAllString(out, " ")
	expect(t, strings.Split(regexp.MustCompile(` +`).ReplaceAllString(strings.TrimSpace(out), " "), "\n")[1:],
		fmt.Sprintf("* 127.0.0.4 0%% 10.00 http %d /", port),
		fmt.Sprintf(" 127.0.0.2 0%% 90.00 http %d /", port),
		"* 127.1.0.1 - - - - - not probed: neither public nor in --networks",
		" 127.0.0.3 - - - - - no good response")
}

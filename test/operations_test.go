//go:build unix

package test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"regexp"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

const mirrors = "m A 127.0.0.1\nm A 127.0.0.2\nm A 127.0.0.3\nwww CNAME m\n"

func TestMirrorsAreChosenThroughACacheAndAForwarder(t *testing.T) {
	web := httptest.NewServer(http.RedirectHandler("/elsewhere", http.StatusFound))
	defer web.Close()
	port := netip.MustParseAddrPort(web.Listener.Addr().String()).Port()
	upstream := primary(t, mirrors).Start()
	for _, method := range []string{fmt.Sprint("tcp ", port), fmt.Sprint("http ", port, " /")} {
		s := lab.NewServer(t).Waypost(lab.Block(".", "mirrorselect {\nprobe "+method+"\nnetworks 127.0.0.0/8\nwait 0\ninterval 1h\n}",
			"loadbalance", "cache", "forward . "+upstream.Addr)).Start()
		if first := s.Query("www.example.org.", dns.TypeA).Answer; len(first) != 4 || first[3].Header().Ttl > 5 {
			t.Errorf("the first answer is %v", first)
		}
		s.Await("a choice", func() bool { return len(s.Answer("www.example.org.", dns.TypeA)) == 2 })
		expect(t, s.Answer("www.example.org.", dns.TypeA)[1:], "m.example.org. 60 A 127.0.0.1")
	}
}

func get(t *testing.T, url string) string {
	t.Helper()
	response, err := http.Get(url)
	lab.Check(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	lab.Check(t, err)
	return string(body)
}

func TestMetricsReadinessAndHealth(t *testing.T) {
	metrics, ready := lab.Loopback(lab.FreePort(t)), lab.Loopback(lab.FreePort(t))
	s := primary(t, mirrors, "prometheus "+metrics, "ready "+ready, "enum enum.example.org {\nnumbers n.csv\n}",
		"mirrorselect {\nprobe tcp {port}\nnetworks 127.0.0.0/8\nwait 2s\ninterval 1h\npremeasure no\n}")
	s.With(lab.Files{"n.csv": "number,uri\n+12,sip:a"}).Start()
	s.Update(lab.Addition(t, origin, "a.example.org. TXT x"))
	s.IXFR(origin, 1)
	s.Query("+12.enum.example.org.", dns.TypeNAPTR)
	s.Query("m.example.org.", dns.TypeA)

	// The answer does not wait for the last probes of the round.
	var page string
	s.Await("three probes to be counted", func() bool {
		page = get(t, "http://"+metrics+"/metrics")
		return strings.Contains(page, "\n"+`coredns_mirrorselect_probes_total{kind="tcp",result="success"} 3`+"\n")
	})
	for _, line := range []string{
		`dynupdate_updates_total{rcode="NOERROR",zone="example.org."} 1`, `dynupdate_serial{zone="example.org."} 2`,
		`dynupdate_records{zone="example.org."} 7`, `dynupdate_commit_duration_seconds_count{zone="example.org."} 1`,
		`dynupdate_transfers_total{kind="incremental",zone="example.org."} 1`,
		`enum_rewrites_total{zone="enum.example.org."} 1`, `enum_lookups_total{result="found",zone="enum.example.org."} 1`,
		`enum_entries{kind="number",zone="enum.example.org."} 1`,
		`mirrorselect_answers_total{result="selected"} 1`, `mirrorselect_targets 3`,
	} {
		if !strings.Contains(page, "\ncoredns_"+line+"\n") {
			t.Errorf("the metrics lack %s", line)
		}
	}
	for _, m := range regexp.MustCompile(`# TYPE (coredns_(dynupdate|enum|mirrorselect)_\w+)`).FindAllStringSubmatch(page, -1) {
		if !strings.Contains(lab.ReadFile(t, "..", "plugin", m[2], "README.md"), m[1]) {
			t.Errorf("%s is not documented", m[1])
		}
	}
	if got := get(t, "http://"+ready+"/ready"); got != "OK" {
		t.Errorf("readiness: %s", got)
	}

	lab.Command{}.Run(t, lab.Binary(t, "waypost"), "health", s.Addr)
	s.Stop()
	if out, err := (lab.Command{}).Try(lab.Binary(t, "waypost"), "health", s.Addr); err == nil {
		t.Errorf("a stopped server is healthy: %s", out)
	}
}

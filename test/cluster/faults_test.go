//go:build peers

package cluster

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

// A trial is a deployment under steady queries and updates.
type trial struct {
	*deployment
	*history
	t       *testing.T
	queries *poller
	// blind is the times from the loss of a primary until dnsdist had noticed it.
	blind [][2]time.Time
}

// lose ends a primary with "kill" or "stop", and leaves it down for some updates.
func (tr *trial) lose(how, service string) {
	// A query that has just reached it may get no reply either.
	from := time.Now().Add(-queryTimeout)
	tr.docker(how, tr.id(service))
	lab.Eventually(tr.t, "dnsdist to notice", func() bool { return !tr.routes("ready", service) })
	tr.blind = append(tr.blind, [2]time.Time{from, time.Now()})
	tr.progress(50)
}

func (tr *trial) revive(service string) {
	tr.docker("start", tr.id(service))
	tr.awaitHealth()
}

// killInTransfer slows the secondary's link, gives it much to fetch, and kills the primary
// that is sending that.
func (tr *trial) killInTransfer() {
	peer := regexp.MustCompile(`eth0@if(\d+)`).FindStringSubmatch(tr.inside("secondary", "ip", "-o", "link"))[1]
	link := regexp.MustCompile(`(?m)^` + peer + `: (\w+)@`).FindStringSubmatch(lab.Command{}.Run(tr.t, "ip", "-o", "link"))[1]
	tr.docker("pause", tr.id("secondary"))
	for batch := range slices.Chunk(numbered("bulk", 3000), 1000) {
		tr.dns("primary1").Update(addition(tr.t, batch...))
	}
	lab.Command{}.Run(tr.t, "tc", "qdisc", "add", "dev", link, "root", "tbf", "rate", "1mbit", "burst", "16kb", "latency", "200ms")
	tr.docker("unpause", tr.id("secondary"))
	var sending []string
	lab.Eventually(tr.t, "a transfer", func() bool {
		sending = regexp.MustCompile(`\.2([12]):53\s+[^\n]*bytes_received:\d{6}`).FindStringSubmatch(tr.inside("secondary", "ss", "-tin", "state", "established"))
		return sending != nil
	})
	victim := "primary" + sending[1]
	if tr.dns("secondary").Answer("bulk2999."+origin, dns.TypeTXT) != nil {
		tr.t.Error("the transfer was over before the kill")
	}
	tr.lose("kill", victim)
	lab.Command{}.Run(tr.t, "tc", "qdisc", "del", "dev", link, "root")
	lab.Eventually(tr.t, "the other primary's transfer", func() bool { return tr.dns("secondary").Answer("bulk2999."+origin, dns.TypeTXT) != nil })
	if metrics := page(tr.t, tr.dnsNet+hosts[map[string]string{"primary1": "primary2", "primary2": "primary1"}[victim]]+":9153", "/metrics"); !strings.Contains(metrics.Body, `kind="incremental"`) {
		tr.t.Error("the other primary has sent no IXFR")
	}
	tr.revive(victim)
}

func (tr *trial) cutOff() {
	network := tr.project + "_etcd"
	tr.docker("network", "disconnect", network, tr.id("primary2"))
	lab.Eventually(tr.t, "dnsdist to notice", func() bool { return !tr.routes("ready", "primary2") })
	if reply := tr.dns("primary2").Exchange("tcp", lab.Sign(addition(tr.t, "refused"))); reply.Rcode != dns.RcodeServerFailure || tr.dns("primary2").Answer("www."+origin, dns.TypeA) == nil {
		tr.t.Errorf("the primary that is cut off replies\n%s", reply)
	}
	tr.progress(50)
	tr.docker("network", "connect", "--ip", tr.etcdNet+hosts["primary2"], network, tr.id("primary2"))
	tr.awaitHealth()
}

func (tr *trial) killEtcdLeader() {
	members := []string{"etcd1", "etcd2", "etcd3"}
	leader := members[slices.IndexFunc(members, func(m string) bool { return strings.Contains(tr.etcdMetrics(m), "\netcd_server_is_leader 1") })]
	tr.docker("kill", tr.id(leader))
	tr.progress(200)
	tr.revive(leader)
}

func (tr *trial) restartInTurn() {
	for _, service := range []string{"etcd1", "etcd2", "etcd3", "secondary", "primary1", "primary2"} {
		if strings.HasPrefix(service, "primary") {
			tr.lose("stop", service)
		} else {
			tr.docker("stop", tr.id(service))
		}
		tr.revive(service)
		tr.progress(50)
	}
}

// run returns a row of the table in docs/cluster.md.
func (tr *trial) run(name string, fault func()) string {
	from := time.Since(tr.start)
	tr.blind = nil
	fault()
	tr.progress(50)
	sent, failed := tr.queries.take()
	for _, at := range failed {
		if !slices.ContainsFunc(tr.blind, func(span [2]time.Time) bool { return at.After(span[0]) && at.Before(span[1]) }) {
			tr.t.Errorf("%s: a query failed at %s, though dnsdist had nothing to notice", name, at.Format(time.StampMilli))
		}
	}
	tr.mu.Lock()
	defer tr.mu.Unlock()
	var updates, unclear int
	var gap time.Duration
	for _, o := range tr.operations {
		if o.reply > from && o.unclear() {
			unclear++
		} else if o.reply > from {
			updates, gap, from = updates+1, max(gap, o.reply-from), o.reply
		}
	}
	return fmt.Sprintf("| %s | %d of %d | %d of %d | %.1f s |\n", name, len(failed), sent, unclear, updates+unclear, gap.Seconds())
}

func TestPeersInContainersLoseNothing(t *testing.T) {
	d := deploy(t)
	d.awaitHealth()
	lab.Eventually(t, "a signed zone", func() bool { return d.dns("secondary").Answer(origin, dns.TypeDNSKEY) != nil })
	tr := &trial{t: t, deployment: d, queries: d.poll(), history: race(t, 20*time.Millisecond, slices.Repeat([]string{d.balancer}, 4)...)}
	table := "\n| fault | queries that failed | updates with no verdict | longest time with none that had one |\n"
	table += tr.run("kill a primary", func() {
		tr.lose("kill", "primary1")
		tr.revive("primary1")
	})
	table += tr.run("kill one in mid-IXFR", tr.killInTransfer)
	table += tr.run("cut one off from etcd", tr.cutOff)
	table += tr.run("kill etcd's leader", tr.killEtcdLeader)
	table += tr.run("restart each etcd member and server in turn", tr.restartInTurn)
	table += tr.run("restart dnsdist", func() {
		from := time.Now().Add(-queryTimeout)
		d.docker("restart", "-t", "0", d.id("dnsdist"))
		tr.progress(20)
		tr.blind = append(tr.blind, [2]time.Time{from, time.Now()})
	})
	tr.stop()

	var report string
	lab.Eventually(t, "waypost verify", func() bool {
		var err error
		report, err = lab.Command{Dir: d.dir}.Try("bin/waypost", "verify", "--zone", origin, "--key", "state/cluster/secrets/update.key",
			d.dns("primary1").Addr, d.dns("primary2").Addr, d.dns("secondary").Addr)
		return err == nil
	})
	contents := d.dns("secondary").Contents(origin)
	applied := tr.check(contents)
	lab.Files{"zone": strings.Join(lab.Texts(d.dns("primary2").AXFR(origin)[1:]), "\n") + "\n"}.Write(t, d.dir)
	lab.Command{Dir: d.dir}.Run(t, "dnssec-verify", "-q", "-o", origin, "zone")
	t.Logf("%s\n%d operations are linearizable; %d writes were acknowledged and %d applied\n%s", table, len(tr.operations), tr.Acknowledged.Load(), applied, report)
}

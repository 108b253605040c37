package cluster

import (
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/miekg/dns"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestNodesThatStartTogetherMakeOneLinearizableZone(t *testing.T) {
	e := startEtcd(t)
	var nodes []*lab.Server
	for i := range 3 {
		nodes = append(nodes, node(t, e.Addr).With(lab.Files{origin + "zone": lab.Apex + fmt.Sprint("own TXT ", i)}))
	}
	together(nodes...)
	agree(t, nodes...)
	h := race(t, 0, nodes[0].Addr, nodes[0].Addr, nodes[1].Addr, nodes[1].Addr, nodes[2].Addr)
	h.progress(400)
	h.stop()
	serial := agree(t, nodes...)
	if applied := h.check(nodes[0].Contents(origin)); applied != int(serial)-1 || slices.ContainsFunc(h.operations, operation.unclear) {
		t.Errorf("%d writes have led to serial %d, or an update has failed", applied, serial)
	}
	for _, n := range nodes[1:] {
		if got, want := lab.Texts(n.IXFR(origin, serial-50)), lab.Texts(nodes[0].IXFR(origin, serial-50)); !slices.Equal(got, want) || !strings.Contains(got[1], "SOA") {
			t.Errorf("the transfers are\n%q\n%q", got, want)
		}
	}
	expectQuiet(t, nodes...)
}

// A relay passes connections on to etcd, and can hold up either direction.
type relay struct {
	addr            string
	requests, reply atomic.Int64 // the time until which they are held
}

type held struct {
	io.Writer
	until *atomic.Int64
}

func (h held) Write(b []byte) (int, error) {
	for time.Now().UnixNano() < h.until.Load() {
		time.Sleep(time.Millisecond)
	}
	return h.Writer.Write(b)
}

func hold(direction *atomic.Int64, long time.Duration) {
	direction.Store(time.Now().Add(long).UnixNano())
}

func relayTo(t *testing.T, e *lab.Etcd) *relay {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	lab.Check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	r := &relay{addr: listener.Addr().String()}
	pipe := func(to, from net.Conn, until *atomic.Int64) {
		_, _ = io.Copy(held{to, until}, from)
		to.Close()
	}
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			if far, err := net.Dial("tcp", e.Addr); err == nil {
				go pipe(far, near, &r.requests)
				go pipe(near, far, &r.reply)
			}
		}
	}()
	return r
}

// A commit times out with its reply late, or with itself still on the way; some for longer
// than a server waits.
func TestAnUnclearCommitAppliesAtMostOnce(t *testing.T) {
	e := startEtcd(t)
	r := relayTo(t, e)
	a, b := node(t, r.addr), node(t, e.Addr)
	together(a, b)
	h := race(t, time.Millisecond, a.Addr, a.Addr, b.Addr)
	for _, long := range []time.Duration{1200, 1200, 2200, 4500} {
		for _, direction := range []*atomic.Int64{&r.reply, &r.requests} {
			h.progress(20)
			hold(direction, long*time.Millisecond)
			time.Sleep(long * time.Millisecond)
			insist(t, a)
		}
	}
	h.stop()
	insist(t, a)
	if serial, applied := agree(t, a, b), h.check(a.Contents(origin)); applied != int(serial)-1 || !slices.ContainsFunc(h.operations, operation.unclear) {
		t.Errorf("%d writes have led to serial %d, or none was unclear", applied, serial)
	}
}

func TestWithoutEtcdQueriesAndTransfersGoOn(t *testing.T) {
	e := startEtcd(t)
	ready, metrics := lab.Loopback(lab.FreePort(t)), lab.Loopback(lab.FreePort(t))
	a := node(t, "").Waypost(lab.With(lab.Primary(origin, "prometheus "+metrics, "ready "+ready+" {\nmonitor continuously\n}"), "etcd "+e.Addr, "etcd_max_lag 2s"))
	together(a)
	a.Update(addition(t, "first"))
	awaitReadiness := func(status, rcode int) {
		a.Await("readiness", func() bool {
			return page(t, ready, "/ready").Status == status && a.Query("_waypost-ready."+origin, dns.TypeSOA).Rcode == rcode &&
				strings.Contains(page(t, metrics, "/metrics").Body, fmt.Sprintf(`etcd_ready{zone="example.org."} %d`, 1-status/500))
		})
	}
	awaitReadiness(200, dns.RcodeNameError)

	e.Kill()
	empty := node(t, e.Addr).Launch()
	expectNoUpdates(t, a)
	// A prerequisite cannot even fail, since another primary may have made it true.
	unmet := new(dns.Msg).SetUpdate(origin)
	unmet.NameUsed(lab.RRs(t, "absent."+origin+" TXT x"))
	if reply := a.Exchange("tcp", lab.Sign(unmet)); reply.Rcode != dns.RcodeServerFailure {
		t.Error(reply)
	}
	awaitReadiness(503, dns.RcodeServerFailure)
	a.Kill()
	a.Start()
	if !has(a, "first") || len(a.IXFR(origin, 1)) != 5 || len(a.AXFR(origin)) != 4 {
		t.Errorf("after a restart the zone is %q", a.Contents(origin))
	}
	expectNoUpdates(t, a)
	empty.Await("a reply", empty.Listening)
	if empty.Query(origin, dns.TypeSOA).Rcode != dns.RcodeServerFailure {
		t.Error("a node with an empty disk serves its zone file")
	}

	e.Restart()
	insist(t, a, "second")
	awaitReadiness(200, dns.RcodeNameError)
	if agree(t, a, empty) != 3 {
		t.Errorf("the zone is %q", a.Contents(origin))
	}
}

// noise is records that do not compress.
func noise(prefix string, count int) (text string) {
	var b strings.Builder
	for _, label := range numbered(prefix, count) {
		fmt.Fprintln(&b, label, "TXT", rand.Text(), rand.Text(), rand.Text(), rand.Text(), rand.Text(), rand.Text())
	}
	return b.String()
}

func TestLargeChangesAndSnapshots(t *testing.T) {
	e := startEtcd(t)
	first := lab.Apex + noise("first", 20_000)
	a, b := node(t, e.Addr, "reload 20ms").With(lab.Files{origin + "zone": first}), node(t, e.Addr)
	together(a)
	together(b)
	h := race(t, 0, b.Addr, b.Addr)
	h.progress(40)
	a.With(lab.Files{origin + "zone": first + noise("second", 20_000)}).AwaitLog("Merged the edit")
	h.stop()
	agree(t, a, b)
	h.check(b.Contents(origin))
	if !has(b, "first7") || !has(b, "second7") {
		t.Error("records are missing")
	}
	chunks, err := client(t, e.Addr).Get(t.Context(), "/waypost/example.org./blob/", clientv3.WithPrefix(), clientv3.WithCountOnly())
	lab.Check(t, err)
	if chunks.Count < 4 {
		t.Errorf("the edit took %d values, so it shows nothing", chunks.Count)
	}
	expectQuiet(t, a, b)
}

func TestTheLogIsTrimmedAndThoseWhoWereAwayCatchUp(t *testing.T) {
	e := startEtcd(t)
	a, b := pair(t, e, "etcd_log 100K")
	b.Update(addition(t, "early"))
	b.Kill()
	a.Update(addition(t, "missed"))
	together(b)
	agree(t, a, b)
	if strings.Contains(b.Log(), "snapshot") {
		t.Error(b.Log())
	}
	b.Kill()

	// Each round writes some 600 kB, and the zone stays as large as it was.
	etcd, serial := client(t, e.Addr), serialOf(a)
	for round := range 16 {
		for i := range 60 {
			m := new(dns.Msg).SetUpdate(origin)
			big := lab.RRs(t, "big."+origin+" TXT "+fmt.Sprint(round, i)+strings.Repeat(" "+strings.Repeat("x", 250), 20))
			m.RemoveRRset(big)
			m.Insert(big)
			a.Update(m)
		}
		a.Await("a snapshot", func() bool {
			reply, err := etcd.Get(t.Context(), "/waypost/example.org./base")
			var got uint32
			if _, after, found := strings.Cut(string(reply.Kvs[0].Value), `"serial":`); err == nil && found {
				_, _ = fmt.Sscanf(after, "%d", &got)
			}
			return got+15 > serialOf(a)
		})
	}
	status, err := etcd.Status(t.Context(), e.Addr)
	lab.Check(t, err)
	if status.DbSize > 6<<20 {
		t.Errorf("etcd has grown to %d bytes", status.DbSize)
	}

	empty := node(t, e.Addr)
	together(b, empty)
	agree(t, a, b, empty)
	if got := b.IXFR(origin, serial); !strings.Contains(b.Log(), "snapshot") || got[1].Header().Rrtype != dns.TypeSOA {
		t.Errorf("after the snapshot, the history gives %d records\n%s", len(got), b.Log())
	}
	empty.Update(addition(t, "late"))
	agree(t, a, b, empty)
	expectQuiet(t, a, b, empty)
}

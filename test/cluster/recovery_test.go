package cluster

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestASingleServerMovesToEtcdAndBack(t *testing.T) {
	e := startEtcd(t)
	single, fresh := node(t, "").Waypost(lab.Primary(origin)).Start(), node(t, e.Addr)
	single.Update(addition(t, "alone"))
	together(fresh) // which puts its zone file there first
	single.Reload(corefile(e.Addr))
	single.Update(addition(t, "joined"))
	if agree(t, single, fresh) != 3 || !has(fresh, "alone") {
		t.Fatal(fresh.Log())
	}
	fresh.Update(addition(t, "elsewhere"))
	agree(t, single, fresh)

	single.Stop()
	single.Waypost(lab.Primary(origin)).Start().Update(addition(t, "back"))
	if got := single.IXFR(origin, 1); serialOf(single) != 5 || len(got) != 8 {
		t.Errorf("back alone, the IXFR is %v", got)
	}
	// Nobody has written to etcd meanwhile, so nothing is lost by going there again.
	single.Reload(corefile(e.Addr))
	if agree(t, single, fresh) != 5 {
		t.Fatal(single.Log())
	}
	expectQuiet(t, single, fresh)

	single.Reload(lab.Primary(origin))
	single.Update(addition(t, "left"))
	fresh.Update(addition(t, "right"))
	single.Reload(corefile(e.Addr))
	single.AwaitLog("that the zone in etcd lacks")
	expectNoUpdates(t, single)
	fresh.Update(addition(t, "more"))
	if !has(single, "left") || has(single, "right") {
		t.Errorf("the zone that went its own way is %q", single.Contents(origin))
	}
}

func TestAWipedEtcdHaltsUntilAReseed(t *testing.T) {
	e := startEtcd(t)
	a, b := pair(t, e)
	a.Update(addition(t, "both"))
	agree(t, a, b)
	b.Stop()
	a.Update(addition(t, "last"))
	e.Kill()
	remove(t, e.Dir, "data")
	e.Restart()
	a.AwaitLog("etcd has been wiped")
	empty := node(t, e.Addr).Start()
	expectNoUpdates(t, a, b.Start(), empty)
	if serialOf(a) != 3 || serialOf(b) != 2 || serialOf(empty) != 0 {
		t.Errorf("the serials are %d, %d and %d", serialOf(a), serialOf(b), serialOf(empty))
	}

	// The wrong choice takes nothing from the primary that has more.
	b.Stop()
	waypost(t, b, "zone", "reseed", database)
	together(b)
	a.AwaitLog("was replaced by one of serial 2")
	a.Stop()
	if out := waypost(t, a, "zone", "reseed", database) + waypost(t, a, "zone", "check", database); !strings.Contains(out, "serial 3 replaces") || !strings.Contains(out, "at its next start") {
		t.Error(out)
	}
	together(a)
	insist(t, b, "after")
	if agree(t, a, b, empty) != 4 || !has(empty, "last") {
		t.Errorf("the zone is %q", a.Contents(origin))
	}
}

func TestARestoredEtcdNeverTakesAZoneBack(t *testing.T) {
	// The primary that knows more may come back at once, or after the other has gone on from
	// the old state: by as many steps, by more, or so far that the log is trimmed.
	for name, steps := range map[string]int{"at once": 0, "level": 2, "overtaken": 5, "trimmed": 40} {
		t.Run(name, func(t *testing.T) {
			e := startEtcd(t)
			a, b := pair(t, e, "etcd_log 4K")
			a.Update(addition(t, "both"))
			agree(t, a, b)
			b.Stop()
			e.Kill()
			lab.Command{Dir: e.Dir}.Run(t, "cp", "-a", "data", "backup")
			e.Restart()
			insist(t, a, "lost1")
			a.Update(addition(t, "lost2"))
			a.Stop()
			e.Kill()
			lab.Command{Dir: e.Dir}.Run(t, "sh", "-c", "rm -r data && mv backup data")
			e.Restart()

			together(b)
			for _, label := range numbered("fork", steps) {
				b.Update(addition(t, label))
			}
			if etcd := client(t, e.Addr); name == "trimmed" {
				b.Await("the trimming", func() bool {
					b.Update(addition(t, fmt.Sprint("more", serialOf(b))))
					return get(t, etcd, "log/0000000000000005") == ""
				})
			}
			a.Start().AwaitLog("etcd has gone back to an older state")
			b.AwaitLog("etcd has gone back to an older state")
			expectNoUpdates(t, a, b)
			if !has(a, "lost2") || has(a, "fork0") || serialOf(a) != 4 {
				t.Errorf("the zone is %q", a.Contents(origin))
			}

			a.Stop()
			b.Stop()
			waypost(t, a, "zone", "reseed", database)
			remove(t, filepath.Join(b.Dir, database))
			together(a, b)
			insist(t, b, "after")
			if agree(t, a, b) != 5 {
				t.Errorf("the zone is %q", b.Contents(origin))
			}
		})
	}
}

func get(t *testing.T, c *clientv3.Client, key string) string {
	t.Helper()
	reply, err := c.Get(t.Context(), "/waypost/"+origin+"/"+key)
	lab.Check(t, err)
	for _, kv := range reply.Kvs {
		return string(kv.Value)
	}
	return ""
}

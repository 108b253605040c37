package cluster

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/miekg/dns"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/lab"
)

const catalogName = "catalog.test."

// host does not start a primary of all the zones below test.
func host(t *testing.T, e *lab.Etcd, properties ...string) (*lab.Server, lab.Visitor) {
	s := lab.NewServer(t).With(lab.Files{"zones/README": "", "etcd.secret": secret})
	portal, admin := s.Portal()
	properties = append(properties, "file zones/{zone}.zone", "database data/{zone}.db", "reload 50ms",
		"catalog "+catalogName, "allow "+lab.KeyName+" * *", "etcd "+e.Addr)
	return s.Waypost(lab.Zone("test.", strings.Join(properties, "\n"), portal)), admin
}

func awaitText(s *lab.Server, name, want string) {
	s.T.Helper()
	s.Await(name+" to have "+want, func() bool { return strings.Contains(fmt.Sprint(s.Answer(name, dns.TypeTXT)), want) })
}

func awaitNoZone(s *lab.Server, name string) {
	s.T.Helper()
	s.Await("the withdrawal of "+name, func() bool { return s.Query(name, dns.TypeSOA).Rcode == dns.RcodeRefused })
}

func awaitCatalog(s *lab.Server, count int) {
	s.T.Helper()
	s.Await(fmt.Sprint(count, " members"), func() bool {
		_, isServed := s.Serial(catalogName)
		return isServed && strings.Count(strings.Join(s.Contents(catalogName), "\n"), " PTR ") == count
	})
}

func TestAZoneComesToEveryPrimaryAndLeavesThemAll(t *testing.T) {
	e := startEtcd(t)
	signing := []string{"sign keys", "etcd_secret etcd.secret"}
	a, adminA := host(t, e, signing...)
	b, adminB := host(t, e, signing...)
	c, _ := host(t, e, signing...)
	a.With(lab.Files{"zones/first.test.zone": lab.Apex + "@ TXT first\n"})
	for _, n := range []*lab.Server{a, b, c} {
		n.Start()
	}

	b.With(lab.Files{"zones/file.test.zone": lab.Apex + "@ TXT file\n"})
	put := func(admin lab.Visitor, text string) lab.Reply {
		return admin.Do("PUT", "/api/v1/zones/api.test", fmt.Sprintf(`{"text": %q}`, lab.Apex+"@ TXT "+text+"\n"))
	}
	put(adminA, "old").Expect(t, 201)
	for _, n := range []*lab.Server{a, b, c} {
		awaitText(n, "first.test.", "first")
		awaitText(n, "file.test.", "file")
		awaitText(n, "api.test.", "old")
		awaitCatalog(n, 3)
	}
	put(adminB, "twice").Expect(t, 409)
	c.Await("an update", func() bool {
		return c.Exchange("tcp", lab.Sign(lab.Addition(t, "api.test.", "x.api.test. TXT updated"))).Rcode == dns.RcodeSuccess
	})
	awaitText(a, "x.api.test.", "updated")
	a.Await("signatures", func() bool { return len(a.Exchange("tcp", lab.Secure("x.api.test.", dns.TypeTXT)).Answer) == 2 })

	// One primary misses both the withdrawal and the new zone of the same name.
	c.Kill()
	adminB.Do("DELETE", "/api/v1/zones/api.test", "").Expect(t, 204)
	awaitNoZone(a, "api.test.")
	awaitCatalog(a, 2)
	put(adminB, "new").Expect(t, 201)
	awaitText(a, "api.test.", "new")
	awaitText(c.Start(), "api.test.", "new")
	for _, n := range []*lab.Server{a, b, c} {
		lab.Equal(t, "the old zone's record", n.Answer("x.api.test.", dns.TypeTXT), nil)
		kept, err := filepath.Glob(filepath.Join(n.Dir, "data/.withdrawn/api.test.db.*"))
		lab.Check(t, err)
		lab.Equal(t, "the databases that are kept", len(kept), 1)
		awaitCatalog(n, 3)
	}
}

func TestZonesShareOneWatchAndOneLease(t *testing.T) {
	const count = 100
	e := startEtcd(t)
	a, _ := host(t, e)
	b, _ := host(t, e)
	for i := range count {
		a.With(lab.Files{fmt.Sprintf("zones/z%d.test.zone", i): lab.Apex})
	}
	a.Start()
	awaitCatalog(b.Start(), count)
	for i := range count {
		b.AwaitSerial(fmt.Sprintf("z%d.test.", i), 1)
	}
	a.Update(lab.Addition(t, "z7.test.", "z7.test. TXT updated"))
	awaitText(b, "z7.test.", "updated")

	etcd := client(t, e.Addr)
	watchers := regexp.MustCompile(`(?m)^etcd_debugging_mvcc_watcher_total (\d+)`)
	a.Await("one watch and one lease for each primary", func() bool {
		leases, err := etcd.Leases(t.Context())
		lab.Check(t, err)
		watches, err := strconv.Atoi(watchers.FindStringSubmatch(page(t, e.Addr, "/metrics").Body)[1])
		lab.Check(t, err)
		return len(leases.Leases) == 2 && watches == 2
	})

	// A change that comes with no news, as one by an earlier release does, is found all the same.
	_, err := etcd.Delete(t.Context(), "/waypost/z9.test./", clientv3.WithPrefix())
	lab.Check(t, err)
	b.AwaitLog("z9.test. takes no updates: etcd has been wiped")
}

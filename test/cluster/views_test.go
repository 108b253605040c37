package cluster

import (
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
)

// twoViews returns a server with one zone in two blocks, each with its own database and endpoint.
func twoViews(t *testing.T, first, second string) *lab.Server {
	view := func(name, expression, endpoint string) string {
		properties := "file " + origin + "zone\ndatabase " + name + ".db\netcd " + endpoint
		return lab.Zone(origin, properties, "view "+name+" {\nexpr "+expression+"\n}")
	}
	both := view("inside", "incidr(client_ip(), '127.0.0.2/32')", first) + view("outside", "true", second)
	return node(t, first).Waypost(both)
}

func TestViewsAreToldApartByTheirEtcdAndNotByItsSpelling(t *testing.T) {
	e := startEtcd(t)
	refuseViewsOnOneEtcd(t, e.Addr)

	others, _ := lab.StartEtcd(t, 1)
	apart := twoViews(t, e.Addr, others[0].Addr).Start()
	apart.Await("both views", func() bool { return strings.Count(apart.Log(), "into etcd") == 2 })
}

func refuseViewsOnOneEtcd(t *testing.T, etcd string) {
	anotherAddress := newNarrowLink(t, etcd, 100_000_000).Addr
	twoViews(t, etcd, anotherAddress).Launch().AwaitLog("give each view its own etcd_prefix")
}

// Package cluster tests several primaries on a real etcd. It is a module of its own for the
// sake of Porcupine. The tests with containers and other peers have the tag peers.
package cluster

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestMain(m *testing.M) { lab.Main(m) }

const (
	origin   = "example.org."
	database = origin + "db"
	inStep   = origin + " is in step with etcd"
	secret   = "a secret of loopback tests, and no others"
)

func startEtcd(t *testing.T, flags ...string) *lab.Etcd {
	t.Helper()
	t.Parallel()
	members, _ := lab.StartEtcd(t, 1, append(flags, "--heartbeat-interval=10", "--election-timeout=100")...)
	return members[0]
}

func client(t *testing.T, etcd string) *clientv3.Client {
	t.Helper()
	c, err := clientv3.New(clientv3.Config{Endpoints: []string{etcd}, Logger: zap.NewNop()})
	lab.Check(t, err)
	t.Cleanup(func() { _ = c.Close() })
	return c
}

func corefile(endpoint string, properties ...string) string {
	return lab.With(lab.Primary(origin), append(properties, "etcd "+endpoint)...)
}

// node does not start it.
func node(t *testing.T, endpoint string, properties ...string) *lab.Server {
	t.Helper()
	return lab.NewServer(t).With(lab.Files{origin + "zone": lab.Apex, "etcd.secret": secret}).Waypost(corefile(endpoint, properties...))
}

// together starts nodes at one moment, and waits until they are in step.
func together(nodes ...*lab.Server) {
	for _, n := range nodes {
		n.Launch()
	}
	for _, n := range nodes {
		n.AwaitLog(inStep)
		n.Await("a reply", n.Listening)
	}
}

func pair(t *testing.T, e *lab.Etcd, properties ...string) (a, b *lab.Server) {
	t.Helper()
	a, b = node(t, e.Addr, properties...), node(t, e.Addr, properties...)
	together(a, b)
	return a, b
}

func addition(t *testing.T, labels ...string) *dns.Msg {
	var records []string
	for _, label := range labels {
		records = append(records, label+"."+origin+" 300 TXT x")
	}
	return lab.Addition(t, origin, records...)
}

// insist sends an update until the server takes it.
func insist(t *testing.T, n *lab.Server, labels ...string) {
	t.Helper()
	n.Await("an update", func() bool { return n.Exchange("tcp", lab.Sign(addition(t, labels...))).Rcode == dns.RcodeSuccess })
}

func expectNoUpdates(t *testing.T, nodes ...*lab.Server) {
	t.Helper()
	for _, n := range nodes {
		if reply := n.Exchange("tcp", lab.Sign(addition(t, "refused"))); reply.Rcode != dns.RcodeServerFailure {
			t.Fatalf("an update gets\n%s\n%s", reply, n.Log())
		}
	}
}

func serialOf(n *lab.Server) uint32 {
	serial, _ := n.Serial(origin)
	return serial
}

func has(n *lab.Server, label string) bool { return n.Answer(label+"."+origin, dns.TypeTXT) != nil }

// agree waits until the nodes have the same zone, and returns its serial.
func agree(t *testing.T, nodes ...*lab.Server) (serial uint32) {
	t.Helper()
	for _, n := range nodes[1:] {
		n.Await("the same zone", func() bool {
			serial = serialOf(n)
			return serial != 0 && serial == serialOf(nodes[0]) && slices.Equal(n.Contents(origin), nodes[0].Contents(origin))
		})
	}
	return serial
}

func expectQuiet(t *testing.T, nodes ...*lab.Server) {
	t.Helper()
	for _, n := range nodes {
		if strings.Contains(n.Log(), "[ERROR]") {
			t.Error(n.Log())
		}
	}
}

func waypost(t *testing.T, n *lab.Server, args ...string) string {
	t.Helper()
	return lab.Command{Dir: n.Dir}.Run(t, append([]string{lab.Binary(t, "waypost")}, args...)...)
}

func remove(t *testing.T, path ...string) {
	t.Helper()
	lab.Check(t, os.RemoveAll(filepath.Join(path...)))
}

func page(t *testing.T, address, path string) lab.Reply {
	t.Helper()
	return lab.Visitor{T: t, URL: "http://" + address}.Anew().Get(path)
}

func numbered(prefix string, count int) (labels []string) {
	for i := range count {
		labels = append(labels, fmt.Sprint(prefix, i))
	}
	return labels
}

const updateTimeout = 15 * time.Second

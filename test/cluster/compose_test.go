//go:build peers

package cluster

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

// A deployment is what `make cluster` starts, with the lab's key.
type deployment struct {
	t               *testing.T
	dir, project    string
	dnsNet, etcdNet string
	balancer        string
}

var hosts = map[string]string{"primary1": ".21", "primary2": ".22", "secondary": ".31", "dnsdist": ".53", "etcd1": ".11", "etcd2": ".12", "etcd3": ".13"}

func deploy(t *testing.T) *deployment {
	subnet := 2 * rand.IntN(100)
	d := &deployment{
		t: t, dir: lab.Checkout(t), project: fmt.Sprint("waypost-test-", os.Getpid()),
		dnsNet: fmt.Sprint("172.29.", subnet), etcdNet: fmt.Sprint("172.29.", subnet+1),
	}
	port := lab.FreePort(t)
	d.balancer = lab.Loopback(port)
	in := lab.Command{Dir: d.dir, Env: []string{
		"IMAGE=" + d.project, "PROJECT=" + d.project, "DNS_NET=" + d.dnsNet, "ETCD_NET=" + d.etcdNet, fmt.Sprint("PORT=", port),
	}}
	in.Run(t, "mkdir", "-p", "state/cluster/secrets")
	lab.Files{"state/cluster/secrets/update.key": lab.KeyFile}.Write(t, d.dir)
	in.Run(t, "sh", "-c", "sed -i s/update-key./"+lab.KeyName+"/ build/cluster/conf/Corefile*")
	t.Cleanup(func() {
		if t.Failed() {
			for _, service := range []string{"primary1", "primary2", "secondary", "dnsdist"} {
				out, _ := lab.Command{}.Try("docker", "logs", "--timestamps", "--tail", "30", d.id(service))
				t.Logf("%s:\n%s", service, out)
			}
		}
		in.Run(t, "make", "cluster-down")
		d.docker("image", "rm", d.project, d.project+"-etcd", d.project+"-dnsdist")
	})
	in.Run(t, "make", "cluster")
	return d
}

func (d *deployment) docker(args ...string) string {
	d.t.Helper()
	return strings.TrimSpace(lab.Command{}.Run(d.t, append([]string{"docker"}, args...)...))
}

func (d *deployment) id(service string) string {
	return d.docker("ps", "-aq", "--filter", "label=com.docker.compose.project="+d.project, "--filter", "label=com.docker.compose.service="+service)
}

func (d *deployment) dns(service string) lab.Client {
	return lab.Client{T: d.t, Addr: d.dnsNet + hosts[service] + ":53"}
}

// inside runs a command of this host in a container's network.
func (d *deployment) inside(service string, command ...string) string {
	d.t.Helper()
	return lab.Command{}.Run(d.t, append([]string{"nsenter", "-n", "-t", d.docker("inspect", "-f", "{{.State.Pid}}", d.id(service))}, command...)...)
}

func (d *deployment) etcdMetrics(service string) string {
	reply, _ := lab.Visitor{T: d.t, URL: "http://" + d.etcdNet + hosts[service] + ":2379"}.Anew().Try(http.MethodGet, "/metrics", "")
	return reply.Body
}

// routes reports whether dnsdist has last found a primary fit for a pool.
func (d *deployment) routes(pool, service string) bool {
	log, name := d.docker("logs", d.id("dnsdist")), pool+"-"+d.dnsNet+hosts[service]
	line, _, _ := strings.Cut(log[max(0, strings.LastIndex(log, "Marking downstream "+name)):], "\n")
	return strings.HasSuffix(line, "'up'")
}

func (d *deployment) awaitHealth() {
	d.t.Helper()
	lab.Eventually(d.t, "a healthy cluster", func() bool {
		return d.routes("ready", "primary1") && d.routes("ready", "primary2") && d.routes("any", "secondary") &&
			strings.Count(d.etcdMetrics("etcd1")+d.etcdMetrics("etcd2")+d.etcdMetrics("etcd3"), "\netcd_server_has_leader 1") == 3
	})
}

// A poller sends 100 queries a second through the balancer.
type poller struct {
	mu     sync.Mutex
	sent   int
	failed []time.Time // when each was sent
}

const (
	queryTimeout = 2 * time.Second
	maxQueries   = 100_000
)

func (d *deployment) poll() *poller {
	p, done := &poller{}, make(chan struct{})
	var asking sync.WaitGroup
	d.t.Cleanup(func() {
		close(done)
		asking.Wait()
	})
	asking.Go(func() {
		for n, ticks := 0, time.Tick(10*time.Millisecond); n < maxQueries; n++ {
			select {
			case <-done:
				return
			case <-ticks:
			}
			asking.Go(func() {
				start := time.Now()
				reply, err := lab.Client{Addr: d.balancer}.Try("udp", lab.Question("www."+origin, dns.TypeA), queryTimeout)
				p.mu.Lock()
				defer p.mu.Unlock()
				p.sent++
				if err != nil || len(reply.Answer) != 1 {
					p.failed = append(p.failed, start)
				}
			})
		}
	})
	return p
}

func (p *poller) take() (sent int, failed []time.Time) {
	time.Sleep(queryTimeout)
	p.mu.Lock()
	defer p.mu.Unlock()
	sent, failed, p.sent, p.failed = p.sent, p.failed, 0, nil
	return sent, failed
}

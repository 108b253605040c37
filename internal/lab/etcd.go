package lab

import (
	"fmt"
	"net"
	"path/filepath"
	"strings"
	"sync"
)

// Etcd is one member of an etcd cluster on loopback.
type Etcd struct {
	*Process
	t       T
	Dir     string // which has its data in data/
	Addr    string
	command []string
}

var builtEtcd sync.Once

// EtcdBinary returns the path of etcd, built from the checkout into its bin/.
func EtcdBinary(t T) string {
	t.Helper()
	path := filepath.Join(Root(t), "bin", "etcd")
	builtEtcd.Do(func() {
		// A test with the race detector has cgo on, with which all of etcd would be compiled anew.
		build := Command{Dir: filepath.Join(Root(t), "build", "etcd"), Env: []string{"CGO_ENABLED=0"}}
		build.Run(t, "go", "build", "-o", path, ".")
	})
	return path
}

// StartEtcd starts a cluster, and returns its members and their endpoints. With flags that
// have a certificate, clients need TLS.
func StartEtcd(t T, size int, flags ...string) (members []*Etcd, endpoints string) {
	t.Helper()
	var peers, cluster, addresses []string
	for i := range size {
		peers = append(peers, "http://"+Loopback(FreePort(t)))
		cluster = append(cluster, fmt.Sprintf("m%d=%s", i, peers[i]))
	}
	scheme := "http://"
	if strings.Contains(strings.Join(flags, " "), "--cert-file") {
		scheme = "https://"
	}
	for i, peer := range peers {
		e := &Etcd{t: t, Dir: t.TempDir(), Addr: Loopback(FreePort(t))}
		e.command = append([]string{
			EtcdBinary(t), fmt.Sprint("--name=m", i), "--data-dir=data", "--initial-cluster=" + strings.Join(cluster, ","),
			"--listen-peer-urls=" + peer, "--initial-advertise-peer-urls=" + peer,
			"--listen-client-urls=" + scheme + e.Addr, "--advertise-client-urls=" + scheme + e.Addr,
		}, flags...)
		e.Process = Start(t, e.Dir, e.command...)
		members, addresses = append(members, e), append(addresses, e.Addr)
	}
	for _, e := range members {
		e.await()
	}
	return members, strings.Join(addresses, " ")
}

// Restart starts a member that has ended.
func (e *Etcd) Restart() {
	e.t.Helper()
	e.Process = Start(e.t, e.Dir, e.command...)
	e.await()
}

func (e *Etcd) await() {
	e.t.Helper()
	e.AwaitLog("ready to serve client requests")
	e.Await("its port", func() bool {
		conn, err := net.Dial("tcp", e.Addr)
		return err == nil && conn.Close() == nil
	})
}

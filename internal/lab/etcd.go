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
	// Dir is the member's working directory. Its data is in data/ below that.
	Dir string
	// Addr is where the member listens for clients.
	Addr string

	t       T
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

// StartEtcd starts a cluster. It returns the members, and their addresses with spaces between them.
// Each member gets the flags. If those name a certificate, clients need TLS.
func StartEtcd(t T, size int, flags ...string) (members []*Etcd, endpoints string) {
	t.Helper()
	var peerURLs, initialCluster []string
	for i := range size {
		peerURLs = append(peerURLs, "http://"+Loopback(FreePort(t)))
		initialCluster = append(initialCluster, fmt.Sprintf("m%d=%s", i, peerURLs[i]))
	}
	scheme := "http://"
	if strings.Contains(strings.Join(flags, " "), "--cert-file") {
		scheme = "https://"
	}

	var addresses []string
	for i, peerURL := range peerURLs {
		e := &Etcd{t: t, Dir: t.TempDir(), Addr: Loopback(FreePort(t))}
		e.command = []string{
			EtcdBinary(t),
			fmt.Sprint("--name=m", i),
			"--data-dir=data",
			"--initial-cluster=" + strings.Join(initialCluster, ","),
			"--listen-peer-urls=" + peerURL,
			"--initial-advertise-peer-urls=" + peerURL,
			"--listen-client-urls=" + scheme + e.Addr,
			"--advertise-client-urls=" + scheme + e.Addr,
		}
		e.command = append(e.command, flags...)
		e.Process = Start(t, e.Dir, e.command...)
		members = append(members, e)
		addresses = append(addresses, e.Addr)
	}

	// No member is ready before most of them run.
	for _, e := range members {
		e.awaitReady()
	}
	return members, strings.Join(addresses, " ")
}

// Restart starts a member that has ended.
func (e *Etcd) Restart() {
	e.t.Helper()
	e.Process = Start(e.t, e.Dir, e.command...)
	e.awaitReady()
}

func (e *Etcd) awaitReady() {
	e.t.Helper()
	e.AwaitLog("ready to serve client requests")
	e.Await("its port", func() bool {
		conn, err := net.Dial("tcp", e.Addr)
		return err == nil && conn.Close() == nil
	})
}

//go:build peers

package cluster

import (
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
)

// startDebiansEtcd starts the etcd that is installed, and returns its address.
func startDebiansEtcd(t *testing.T, flags ...string) string {
	t.Parallel()
	address := lab.Loopback(lab.FreePort(t))
	peerURL := "http://" + lab.Loopback(lab.FreePort(t))
	command := []string{
		"/usr/bin/etcd", "--data-dir=data", "--heartbeat-interval=10", "--election-timeout=100",
		"--initial-cluster=default=" + peerURL,
		"--listen-peer-urls=" + peerURL,
		"--initial-advertise-peer-urls=" + peerURL,
		"--listen-client-urls=http://" + address,
		"--advertise-client-urls=http://" + address,
	}
	lab.Start(t, t.TempDir(), append(command, flags...)...).AwaitLog("ready to serve client requests")
	return address
}

func TestPeersDebiansEtcd(t *testing.T) {
	t.Run("token", func(t *testing.T) { outliveToken(t, startDebiansEtcd(t, shortTokens...)) })
	t.Run("slow link", func(t *testing.T) { catchUpOverLink(t, startDebiansEtcd(t), 20_000_000, 100) })
	t.Run("views", func(t *testing.T) { refuseViewsOnOneEtcd(t, startDebiansEtcd(t)) })
}

package cluster

import (
	"errors"
	"strings"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/lab"
)

// shortTokens are the flags of an etcd whose tokens run out after a second without use.
var shortTokens = []string{"--bcrypt-cost=4", "--auth-token-ttl=1"}

// requireUser turns authentication on, and makes the user dns, who has only the prefix /dns/.
func requireUser(t *testing.T, etcd string) {
	c := client(t, etcd)
	ctx := t.Context()
	var failures [7]error
	_, failures[0] = c.UserAdd(ctx, "root", "root")
	_, failures[1] = c.UserGrantRole(ctx, "root", "root")
	_, failures[2] = c.UserAdd(ctx, "dns", secret)
	_, failures[3] = c.RoleAdd(ctx, "dns")
	_, failures[4] = c.RoleGrantPermission(ctx, "dns", "/dns/", "/dns0", clientv3.PermissionType(clientv3.PermReadWrite))
	_, failures[5] = c.UserGrantRole(ctx, "dns", "dns")
	_, failures[6] = c.AuthEnable(ctx)
	lab.Check(t, errors.Join(failures[:]...))
}

func TestUpdatesGoOnAfterAPauseLongerThanATokensLife(t *testing.T) {
	outliveToken(t, startEtcd(t, shortTokens...).Addr)
}

func outliveToken(t *testing.T, etcd string) {
	requireUser(t, etcd)
	link := newNarrowLink(t, etcd, 100_000_000)
	n := node(t, link.Addr, "etcd_user dns etcd.secret", "etcd_prefix /dns")
	together(n)
	insist(t, n, "before")
	before := len(n.Log())

	link.Down.Store(true)
	n.Await("the outage", func() bool { return strings.Contains(n.Log()[before:], "takes no updates") })
	time.Sleep(2 * time.Second)
	link.Down.Store(false)
	insist(t, n, "after")
	if strings.Contains(n.Log()[before:], "TLS") {
		t.Errorf("the log blames TLS:\n%s", n.Log())
	}
}

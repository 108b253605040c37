package cluster

import (
	"context"
	"slices"

	clientv3 "go.etcd.io/etcd/client/v3"
)

// SharesKeysWith reports whether a zone would have the same keys in etcd under both configs. If only
// their endpoints differ, it asks those, and takes them for two clusters if either does not reply.
func (c *Config) SharesKeysWith(other *Config) bool {
	if c.Prefix != other.Prefix {
		return false
	}
	isCommon := func(endpoint string) bool { return slices.Contains(other.Endpoints, endpoint) }
	return slices.ContainsFunc(c.Endpoints, isCommon) || isSameEtcd(c.Access, other.Access)
}

// isSameEtcd takes a lease on one side, and looks for it on the other. The IDs of the clusters would not
// do, since all that were set up with the same flags have the same ID.
func isSameEtcd(a, b Access) bool {
	ctx := context.Background()
	first := &connection{Access: a}
	defer first.Close()
	second := &connection{Access: b}
	defer second.Close()

	// Both are signed in before the lease starts to run out.
	if _, err := second.run(ctx, quickTimeout); err != nil {
		return false
	}
	lease, err := retry(ctx, first, quickTimeout, grantLease)
	if err != nil {
		return false
	}
	defer revokeLease(ctx, first.client.Load(), lease)

	isKnown := func(ctx context.Context, client *clientv3.Client) (bool, error) {
		reply, err := client.TimeToLive(ctx, lease)
		return err == nil && reply.GrantedTTL > 0, err
	}
	known, _ := retry(ctx, second, quickTimeout, isKnown)
	return known
}

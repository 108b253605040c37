package cluster

import (
	"reflect"
	"time"

	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/base/pool"
)

// Hub is what all the members of a process share: the log, the metrics and the connections to etcd.
type Hub struct {
	Log     logging.Logger
	Metrics Metrics

	connections pool.Pool[*connection]
}

// Metrics is told what the members do. The first argument of each method is the name of a zone.
// The methods are called concurrently.
type Metrics interface {
	// Started is called when a member begins its work, and Forget when a zone has left etcd.
	Started(zone string)
	Forget(zone string)

	// SetLag gives the time since the zone last had every step, and whether that is within MaxLag.
	SetLag(zone string, lag time.Duration, ready bool)
	// SetStepsBehind gives the count of steps that the zone lacked when it last read etcd.
	SetStepsBehind(zone string, steps uint64)
	// SetHalted says whether etcd and a primary's database disagree, which needs the operator.
	SetHalted(zone string, halted bool)
	// SetLeading says whether this primary does the work of a role.
	SetLeading(zone, role string, leading bool)

	// Committed is called when etcd has taken a step.
	Committed(zone string, took time.Duration)
	// Conflicted is called when a batch must run again, because another primary came first.
	Conflicted(zone string)
	// Snapshotted is called when this primary has written a snapshot to trim the log.
	Snapshotted(zone string)
	// TrimFailed is called when an attempt to trim or to compact has failed.
	TrimFailed(zone string)
}

// connect returns the connection for an Access. It does not dial yet, so it cannot fail.
func (h *Hub) connect(access Access) (conn *connection, release func()) {
	conn, release, _ = h.connections.Acquire(
		func(c *connection) bool { return reflect.DeepEqual(c.Access, access) },
		func([]*connection) (*connection, error) { return &connection{Access: access}, nil },
	)
	return conn, release
}

package cluster

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

const (
	// retryLimit is how long a request is repeated while etcd fails. It outlasts an election.
	retryLimit = 3500 * time.Millisecond
	retryPause = 50 * time.Millisecond

	// quickTimeout is how long one attempt of a request may wait, not counting the time in which the link
	// carries large messages. It is short, because a request to a leader that has just died gets no reply.
	quickTimeout = time.Second
	// bulkTimeout takes its place for a request that has etcd read, write or delete much data.
	bulkTimeout = 10 * time.Second
	// networkTimeout is how long a handshake, or the acknowledgement of a packet, may take.
	networkTimeout = 5 * time.Second
)

// A connection is the client of etcd for all the zones with one Access.
type connection struct {
	Access
	link    link
	outage  atomic.Pointer[outage] // It is nil while etcd replies.
	dialing sync.Mutex
	client  atomic.Pointer[clientv3.Client] // It is nil until the first dial has succeeded.
}

// An outage is a time in which every request to etcd has failed.
type outage struct {
	since time.Time
	cause error
}

// Close implements pool.Closer.
func (c *connection) Close() {
	if client := c.client.Load(); client != nil {
		// No request is under way, so nothing can be lost.
		_ = client.Close()
	}
}

// dial returns the client, and makes it on first use. That needs no reply from etcd.
func (c *connection) dial() (*clientv3.Client, error) {
	if client := c.client.Load(); client != nil {
		return client, nil
	}
	c.dialing.Lock()
	defer c.dialing.Unlock()
	if client := c.client.Load(); client != nil {
		return client, nil
	}

	tlsConfig, err := c.TLSConfig()
	if err != nil {
		return nil, err
	}
	// By default, gRPC tries a connection that has failed for long only every two minutes.
	reconnect := grpc.ConnectParams{
		Backoff: backoff.Config{
			BaseDelay:  100 * time.Millisecond,
			Multiplier: 2,
			Jitter:     0.2,
			MaxDelay:   time.Second,
		},
		MinConnectTimeout: networkTimeout,
	}
	options := append(c.link.dialOptions(tlsConfig), grpc.WithConnectParams(reconnect))
	if c.User != "" {
		user := &signIn{user: c.User, password: c.Password}
		options = append(options, user.dialOptions()...)
	}
	client, err := clientv3.New(clientv3.Config{
		Endpoints:            c.Endpoints,
		TLS:                  tlsConfig,
		Logger:               zap.NewNop(),
		DialKeepAliveTime:    10 * time.Second,
		DialKeepAliveTimeout: networkTimeout,
		DialOptions:          options,
	})
	if err != nil {
		return nil, err
	}
	c.client.Store(client)
	return client, nil
}

// longOutage returns the cause of an outage that has lasted longer than an election would, or nil.
func (c *connection) longOutage() error {
	if known := c.outage.Load(); known != nil && time.Since(known.since) > retryLimit {
		return known.cause
	}
	return nil
}

type despiteOutageKey struct{}

// despiteOutage marks a context whose requests are sent even in a long outage. They are the ones
// that find out when it is over.
func despiteOutage(ctx context.Context) context.Context {
	return context.WithValue(ctx, despiteOutageKey{}, true)
}

// A request is one call of etcd's client. It must be safe to repeat.
type request[Reply any] func(context.Context, *clientv3.Client) (Reply, error)

// retry repeats a request while etcd may be choosing a leader. In an outage that has lasted longer
// than that, it fails at once, so that updates do not pile up. Timeout limits each attempt.
func retry[Reply any](ctx context.Context, c *connection, timeout time.Duration, send request[Reply]) (Reply, error) {
	var none Reply
	start := time.Now()
	for isFirstAttempt := true; ; isFirstAttempt = false {
		if cause := c.longOutage(); cause != nil && ctx.Value(despiteOutageKey{}) == nil {
			return none, cause
		}

		reply, err := attempt(ctx, c, timeout, send)
		if err == nil || isFinalRefusal(err) {
			c.outage.Store(nil)
			return reply, err
		}
		if ctx.Err() != nil {
			return none, ctx.Err()
		}

		// An attempt may have been moving data for long, and that time was no outage.
		if isFirstAttempt && time.Since(start) > timeout {
			start = time.Now().Add(-timeout)
		}
		c.outage.CompareAndSwap(nil, &outage{since: start, cause: err})
		if time.Since(start) > retryLimit {
			return none, err
		}
		time.Sleep(retryPause)
	}
}

func attempt[Reply any](ctx context.Context, c *connection, timeout time.Duration, send request[Reply]) (Reply, error) {
	client, err := c.dial()
	if err != nil {
		var none Reply
		return none, err
	}
	ctx, release := c.link.untilStalled(clientv3.WithRequireLeader(ctx), timeout)
	defer release()
	reply, err := send(ctx, client)
	timedOut := errors.Is(context.Cause(ctx), errStalled) || status.Code(err) == codes.DeadlineExceeded
	if err != nil && timedOut {
		err = c.silenceError()
	}
	return reply, err
}

// silenceError describes a request that got no reply.
func (c *connection) silenceError() error {
	if c.link.hasReplied.Load() {
		return fmt.Errorf("etcd at %v has stopped replying", c.Endpoints)
	}
	return fmt.Errorf("etcd at %v does not reply; if it is up, look at its TLS settings", c.Endpoints)
}

// isFinalRefusal reports whether etcd itself has refused a request, and would do so again.
func isFinalRefusal(err error) bool {
	refusal, answered := errors.AsType[rpctypes.EtcdError](err)
	return answered && refusal.Code() != codes.Unavailable && refusal.Code() != codes.Unauthenticated
}

// A transaction runs one of two lists of operations, atomically.
type transaction struct {
	conditions []clientv3.Cmp
	then       []clientv3.Op // These run if all the conditions hold.
	otherwise  []clientv3.Op
}

// commit sends a transaction. Timeout limits each attempt.
func (c *connection) commit(ctx context.Context, timeout time.Duration, t transaction) (*clientv3.TxnResponse, error) {
	return retry(ctx, c, timeout, func(ctx context.Context, client *clientv3.Client) (*clientv3.TxnResponse, error) {
		return client.Txn(ctx).If(t.conditions...).Then(t.then...).Else(t.otherwise...).Commit()
	})
}

// run sends operations as one transaction with no condition. Limit is the time for each attempt.
func (c *connection) run(ctx context.Context, limit time.Duration, ops ...clientv3.Op) (*clientv3.TxnResponse, error) {
	return c.commit(ctx, limit, transaction{then: ops})
}

// pairsOf returns the keys and values that one operation of a transaction has read.
func pairsOf(reply *clientv3.TxnResponse, op int) []*mvccpb.KeyValue {
	return reply.Responses[op].GetResponseRange().Kvs
}

// valueOf returns the first value that one operation of a transaction has read, or nil.
func valueOf(reply *clientv3.TxnResponse, op int) []byte {
	if pairs := pairsOf(reply, op); len(pairs) > 0 {
		return pairs[0].Value
	}
	return nil
}

// hasValue is the condition that a key has a value or, with "", that it does not exist. Comparing
// revisions would not do, since an etcd that was restored from a backup gives them out again.
func hasValue(key, value string) clientv3.Cmp {
	if value == "" {
		return clientv3.Compare(clientv3.CreateRevision(key), "=", 0)
	}
	return clientv3.Compare(clientv3.Value(key), "=", value)
}

package cluster

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
)

const (
	// patience is how long etcd may fail before a request does. It outlasts an election.
	patience = 3500 * time.Millisecond
	// quickAttempt is short because a request to a leader that has just died gets no reply.
	quickAttempt = time.Second
	bulkAttempt  = 10 * time.Second
	retryPause   = 50 * time.Millisecond
)

// Access is how to reach etcd.
type Access struct {
	Endpoints []string
	// Certificate, Key and Authority are in PEM. With TLS and no authority, the system's count.
	TLS                         bool
	Certificate, Key, Authority string
	User, Password              string
}

// TLSConfig is nil for plain connections.
func (a Access) TLSConfig() (*tls.Config, error) {
	if !a.TLS {
		return nil, nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if a.Authority != "" {
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM([]byte(a.Authority)) {
			return nil, errors.New("the authority's file has no certificate")
		}
	}
	if a.Certificate != "" {
		pair, err := tls.X509KeyPair([]byte(a.Certificate), []byte(a.Key))
		if err != nil {
			return nil, err
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

// A connection serves all the zones with one Access.
type connection struct {
	Access
	users   int // guarded by connections
	outage  atomic.Pointer[outage]
	dialing sync.Mutex
	client  atomic.Pointer[clientv3.Client]
}

type outage struct {
	since time.Time
	cause error
}

var connections = struct {
	sync.Mutex
	open map[string]*connection
}{open: map[string]*connection{}}

func connect(a Access) (c *connection, release func()) {
	connections.Lock()
	defer connections.Unlock()
	key := fmt.Sprintf("%#v", a)
	c = connections.open[key]
	if c == nil {
		c = &connection{Access: a}
		connections.open[key] = c
	}
	c.users++
	return c, func() {
		connections.Lock()
		defer connections.Unlock()
		c.users--
		if c.users == 0 {
			delete(connections.open, key)
			if client := c.client.Load(); client != nil {
				_ = client.Close() // nothing is under way
			}
		}
	}
}

// dial fails only if there is a user, who must be signed in first.
func (c *connection) dial() (*clientv3.Client, error) {
	if client := c.client.Load(); client != nil {
		return client, nil
	}
	c.dialing.Lock()
	defer c.dialing.Unlock()
	if client := c.client.Load(); client != nil {
		return client, nil
	}
	secure, err := c.TLSConfig()
	if err != nil {
		return nil, err
	}
	client, err := clientv3.New(clientv3.Config{
		Endpoints: c.Endpoints, TLS: secure, Username: c.User, Password: c.Password, Logger: zap.NewNop(),
		DialTimeout: 2 * quickAttempt, DialKeepAliveTime: 10 * time.Second, DialKeepAliveTimeout: 2 * time.Second,
		// By default a connection that has failed for long is tried only every two minutes.
		DialOptions: []grpc.DialOption{grpc.WithConnectParams(grpc.ConnectParams{
			Backoff: backoff.Config{BaseDelay: 100 * time.Millisecond, Multiplier: 2, Jitter: 0.2, MaxDelay: time.Second}, MinConnectTimeout: 2 * time.Second,
		})},
	})
	if err == nil {
		c.client.Store(client)
	}
	return client, err
}

// probing marks the context of those who find out that an outage is over.
type probing struct{}

// do repeats an operation, which must be safe to repeat, while etcd may be choosing a
// leader. In an outage that has lasted longer, it fails at once.
func do[Reply any](ctx context.Context, c *connection, attempt time.Duration, op func(context.Context, *clientv3.Client) (Reply, error)) (reply Reply, err error) {
	for start := time.Now(); ; time.Sleep(retryPause) {
		known := c.outage.Load()
		if known != nil && time.Since(known.since) > patience && ctx.Value(probing{}) == nil {
			return reply, known.cause
		}
		var client *clientv3.Client
		client, err = c.dial()
		if err == nil {
			limited, cancel := context.WithTimeout(clientv3.WithRequireLeader(ctx), attempt)
			reply, err = op(limited, client)
			cancel()
		}
		refusal, answered := errors.AsType[rpctypes.EtcdError](err)
		if err == nil || answered && refusal.Code() != codes.Unavailable && refusal.Code() != codes.Unauthenticated {
			c.outage.Store(nil)
			return reply, err
		}
		if ctx.Err() != nil {
			return reply, ctx.Err()
		} else if errors.Is(err, context.DeadlineExceeded) {
			err = fmt.Errorf("etcd at %v does not reply; if it is up, look at its TLS settings", c.Endpoints)
		}
		c.outage.CompareAndSwap(nil, &outage{start, err})
		if time.Since(start) > patience {
			return reply, err
		}
	}
}

// txn runs operations in one step: then if the conditions hold, and otherwise the others.
func (c *connection) txn(ctx context.Context, attempt time.Duration, conditions []clientv3.Cmp, then, otherwise []clientv3.Op) (*clientv3.TxnResponse, error) {
	return do(ctx, c, attempt, func(ctx context.Context, client *clientv3.Client) (*clientv3.TxnResponse, error) {
		return client.Txn(ctx).If(conditions...).Then(then...).Else(otherwise...).Commit()
	})
}

// run is txn with no condition.
func (c *connection) run(ctx context.Context, attempt time.Duration, ops ...clientv3.Op) (*clientv3.TxnResponse, error) {
	return c.txn(ctx, attempt, nil, ops, nil)
}

// valueOf returns the first value that an operation has read, or nil.
func valueOf(reply *clientv3.TxnResponse, op int) []byte {
	for _, kv := range reply.Responses[op].GetResponseRange().Kvs {
		return kv.Value
	}
	return nil
}

// holds is the condition that a key has a value, or with "" that it does not exist.
// Revisions would not do, since a restored etcd gives them out again.
func holds(key, value string) clientv3.Cmp {
	if value == "" {
		return clientv3.Compare(clientv3.CreateRevision(key), "=", 0)
	}
	return clientv3.Compare(clientv3.Value(key), "=", value)
}

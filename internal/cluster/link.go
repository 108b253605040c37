package cluster

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/stats"
)

const (
	// slowestLink is the least rate, in bytes a second, at which all is sure to work.
	slowestLink = 16 << 10
	// largeMessageBytes is the size from which a message's time on the slowest link matters.
	largeMessageBytes = slowestLink / 4
	// framingBytes is about what HTTP/2 and TLS add to a small message.
	framingBytes = 200
)

var errStalled = errors.New("nothing has come from etcd")

// A link watches the traffic of a connection, to tell a reply that is slow from one that will not come.
// It looks only at large messages. Small ones flow all the time, and must not keep a lost request waiting.
type link struct {
	// arrived grows while large messages come in. It is the bytes that were read, less the small messages.
	arrived atomic.Int64
	// sending is the size of the large requests that have no reply yet. How much of them is still in the
	// network's buffers cannot be seen from here.
	sending atomic.Int64
	// hasReplied is set once etcd has replied to anything, which proves the settings of TLS.
	hasReplied atomic.Bool
}

// dialOptions returns what a connection needs in order to be watched. A nil config means no TLS.
func (l *link) dialOptions(config *tls.Config) []grpc.DialOption {
	transport := insecure.NewCredentials()
	if config != nil {
		transport = credentials.NewTLS(config)
	}
	counted := countedTransport{TransportCredentials: transport, link: l}
	return []grpc.DialOption{grpc.WithTransportCredentials(counted), grpc.WithStatsHandler(l)}
}

// untilStalled returns a context that ends, with errStalled as its cause, once the link has had nothing
// to be busy with for a timeout. A request may be queued behind any other, so they all count.
func (l *link) untilStalled(ctx context.Context, timeout time.Duration) (_ context.Context, release func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	arrived := l.arrived.Load()
	quietSince := time.Now()
	firstLook := time.AfterFunc(timeout/4, func() {
		var mostSending int64
		for ctx.Err() == nil {
			if now := l.arrived.Load(); now-arrived >= largeMessageBytes {
				arrived = now
				quietSince = time.Now()
			}
			mostSending = max(mostSending, l.sending.Load())
			left := timeout + time.Duration(mostSending)*time.Second/slowestLink - time.Since(quietSince)
			if left <= 0 {
				cancel(errStalled)
			}
			time.Sleep(min(left, timeout/4))
		}
	})
	return ctx, func() {
		firstLook.Stop()
		cancel(nil)
	}
}

// sentKey is the key under which a request's context has its share of link.sending.
type sentKey struct{}

// TagRPC implements stats.Handler.
func (*link) TagRPC(ctx context.Context, _ *stats.RPCTagInfo) context.Context {
	return context.WithValue(ctx, sentKey{}, new(atomic.Int64))
}

// HandleRPC implements stats.Handler.
func (l *link) HandleRPC(ctx context.Context, event stats.RPCStats) {
	sent, tagged := ctx.Value(sentKey{}).(*atomic.Int64)
	if !tagged {
		return
	}
	switch event := event.(type) {
	case *stats.OutPayload:
		if event.WireLength >= largeMessageBytes {
			sent.Add(int64(event.WireLength))
			l.sending.Add(int64(event.WireLength))
		}
	case *stats.InPayload:
		if event.WireLength < largeMessageBytes {
			l.arrived.Add(-int64(event.WireLength + framingBytes))
		}
	case *stats.InTrailer:
		l.hasReplied.Store(true)
	case *stats.End:
		l.sending.Add(-sent.Swap(0))
	}
}

// TagConn implements stats.Handler.
func (*link) TagConn(ctx context.Context, _ *stats.ConnTagInfo) context.Context { return ctx }

// HandleConn implements stats.Handler.
func (*link) HandleConn(context.Context, stats.ConnStats) {}

// A countedTransport counts what is read from each socket. A dialer could do that too, but gRPC would
// then neither use a proxy nor set the socket's timeout.
type countedTransport struct {
	credentials.TransportCredentials
	link *link
}

func (t countedTransport) ClientHandshake(
	ctx context.Context, authority string, socket net.Conn,
) (net.Conn, credentials.AuthInfo, error) {
	return t.TransportCredentials.ClientHandshake(ctx, authority, countedSocket{Conn: socket, link: t.link})
}

func (t countedTransport) Clone() credentials.TransportCredentials {
	return countedTransport{TransportCredentials: t.TransportCredentials.Clone(), link: t.link}
}

type countedSocket struct {
	net.Conn
	link *link
}

func (s countedSocket) Read(into []byte) (int, error) {
	n, err := s.Conn.Read(into)
	s.link.arrived.Add(int64(n))
	return n, err
}

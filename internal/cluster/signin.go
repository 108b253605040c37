package cluster

import (
	"context"
	"errors"
	"sync"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
)

// A signIn gives the requests of a connection the token of its user, and renews that when etcd no
// longer takes it. The client of etcd can do so too, but it sends the expired token along with the
// password, which older servers refuse for ever.
type signIn struct {
	user     string
	password string

	mu sync.Mutex
	// latest is nil until the first request.
	latest *grant
}

// A grant is one attempt to get a token. Its other fields may be read once done is closed.
type grant struct {
	done  chan struct{}
	token string // It is empty if etcd has authentication turned off.
	err   error
}

// dialOptions returns what a connection needs in order to use the sign-in.
func (s *signIn) dialOptions() []grpc.DialOption {
	return []grpc.DialOption{grpc.WithChainUnaryInterceptor(s.call), grpc.WithChainStreamInterceptor(s.openStream)}
}

// call sends a request with the token. If etcd refuses the token, it does so once more with a new one.
func (s *signIn) call(
	ctx context.Context, method string, request, reply any,
	conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption,
) error {
	if _, isSignIn := request.(*etcdserverpb.AuthenticateRequest); isSignIn {
		return invoke(ctx, method, request, reply, conn, options...)
	}
	send := func(g *grant) error {
		signedIn, err := g.attachTo(ctx)
		if err != nil {
			return err
		}
		err = invoke(signedIn, method, request, reply, conn, options...)
		if isStaleToken(err) {
			s.forget(g)
		}
		return err
	}

	err := send(s.current(conn))
	if isStaleToken(err) {
		return send(s.current(conn))
	}
	return err
}

// openStream opens a stream with the token. If that is stale, the stream fails, and by the time that
// it is opened again an ordinary request has renewed the token.
func (s *signIn) openStream(
	ctx context.Context, description *grpc.StreamDesc, conn *grpc.ClientConn,
	method string, open grpc.Streamer, options ...grpc.CallOption,
) (grpc.ClientStream, error) {
	signedIn, err := s.current(conn).attachTo(ctx)
	if err != nil {
		return nil, err
	}
	return open(signedIn, description, conn, method, options...)
}

// current returns the grant that all requests share, and asks for one if there is none.
func (s *signIn) current(conn *grpc.ClientConn) *grant {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.latest == nil {
		s.latest = &grant{done: make(chan struct{})}
		go s.authenticate(conn, s.latest)
	}
	return s.latest
}

// authenticate fills in a grant. It has a deadline of its own, since checking a password can take etcd
// longer than a request waits.
func (s *signIn) authenticate(conn *grpc.ClientConn, g *grant) {
	defer close(g.done)
	ctx, cancel := context.WithTimeout(context.Background(), retryLimit)
	defer cancel()

	request := &etcdserverpb.AuthenticateRequest{Name: s.user, Password: s.password}
	reply, err := etcdserverpb.NewAuthClient(conn).Authenticate(ctx, request, grpc.WaitForReady(true))
	switch {
	case err == nil:
		g.token = reply.Token
	case !errors.Is(rpctypes.Error(err), rpctypes.ErrAuthNotEnabled):
		g.err = err
		s.forget(g)
	}
}

// forget drops a grant that is of no use, unless another has taken its place already.
func (s *signIn) forget(g *grant) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.latest == g {
		s.latest = nil
	}
}

// attachTo waits for the token, and returns a context whose requests carry it.
func (g *grant) attachTo(ctx context.Context) (context.Context, error) {
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-g.done:
	}
	if g.token == "" {
		return ctx, g.err
	}
	return metadata.AppendToOutgoingContext(ctx, rpctypes.TokenFieldNameGRPC, g.token), nil
}

// isStaleToken reports whether etcd has refused a request that a new token would let through.
func isStaleToken(err error) bool {
	err = rpctypes.Error(err)
	return errors.Is(err, rpctypes.ErrInvalidAuthToken) ||
		errors.Is(err, rpctypes.ErrAuthOldRevision) ||
		errors.Is(err, rpctypes.ErrUserEmpty)
}

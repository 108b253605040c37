package portal

import (
	"context"
	"crypto/tls"
	"errors"
	stdlog "log"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/coredns/coredns/plugin/pkg/reuseport"
	"golang.org/x/net/netutil"

	"github.com/waypost-dns/waypost/internal/host/lifetime"
	"github.com/waypost-dns/waypost/internal/portal/web"
)

const (
	maxConnections = 2048
	maxHeaderBytes = 16 << 10
	headerTimeout  = 10 * time.Second
	readTimeout    = 2 * time.Minute
	// writeTimeout has room for the longest batch delay.
	writeTimeout = 3 * time.Minute
	idleTimeout  = time.Minute
	graceTimeout = 5 * time.Second
)

var listeners lifetime.Pool[*listener]

// A site is what one instance serves on an address.
type site struct {
	http.Handler
	tls *tls.Config
}

// A listener keeps its socket and its connections through a reload.
type listener struct {
	net.Listener
	server  http.Server
	site    lifetime.Slot[site]
	limiter *web.Limiter
	started sync.Once
}

func listen(address string) (*listener, error) {
	socket, err := reuseport.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	l := &listener{Listener: netutil.LimitListener(socket, maxConnections), limiter: web.NewLimiter()}
	l.server = http.Server{
		Handler:           http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { l.site.Load().ServeHTTP(w, r) }),
		ReadHeaderTimeout: headerTimeout, ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout,
		MaxHeaderBytes: maxHeaderBytes, ErrorLog: stdlog.New(serverLog{}, "", 0),
	}
	return l, nil
}

func (l *listener) serve(life *lifetime.Lifetime, s *site) {
	l.site.Put(life, s, nil)
	l.started.Do(func() {
		scheme := "http"
		if s.tls != nil {
			scheme = "https"
		}
		log.Infof("Serving %s://%s/", scheme, l.Addr())
		go func() {
			if err := l.server.Serve(l); !errors.Is(err, http.ErrServerClosed) {
				log.Errorf("%s: %v", l.Addr(), err)
			}
		}()
	})
}

// Accept lets a reload turn TLS on or off.
func (l *listener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if config := l.site.Load().tls; err == nil && config != nil {
		conn = tls.Server(conn, config)
	}
	return conn, err
}

// Shut implements lifetime.Pool.
func (l *listener) Shut() {
	ctx, cancel := context.WithTimeout(context.Background(), graceTimeout)
	defer cancel()
	if l.server.Shutdown(ctx) != nil {
		_ = l.server.Close() // which cuts off what is left
	}
	_ = l.Close() // in case it never served
}

// serverLog keeps what any client can cause out of the ordinary log.
type serverLog struct{}

func (serverLog) Write(line []byte) (int, error) {
	if text := strings.TrimSpace(string(line)); strings.HasPrefix(text, "http: TLS handshake") {
		log.Debug(text)
	} else {
		log.Error(text)
	}
	return len(line), nil
}

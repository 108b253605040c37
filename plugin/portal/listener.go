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

	"github.com/coredns/coredns/plugin/metrics/vars"
	"golang.org/x/net/netutil"

	"github.com/waypost-dns/waypost/internal/base/wait"
	"github.com/waypost-dns/waypost/internal/host/instance"
	"github.com/waypost-dns/waypost/internal/host/metric"
	"github.com/waypost-dns/waypost/internal/portal/web"
)

const (
	maxConnections = 2048
	maxHeaderBytes = 16 << 10
	headerTimeout  = 10 * time.Second
	readTimeout    = 2 * time.Minute
	// writeTimeout has room for a change that waits for the longest batch delay.
	writeTimeout = 3 * time.Minute
	idleTimeout  = time.Minute
	// graceTimeout is how long requests may still take once the listener is closed.
	graceTimeout = 5 * time.Second
)

// A site is what one server instance serves on an address.
type site struct {
	handler http.Handler
	tls     *tls.Config // It is nil for plain HTTP.
}

// A listener serves HTTP on one address. It keeps its socket, its connections and the clients' rates
// through a reload.
type listener struct {
	socket  net.Listener
	server  http.Server
	site    instance.Slot[site]
	limiter *web.Limiter
	load    *web.Load
	started sync.Once
	// closed ends with the listener.
	closed     context.Context
	markClosed func()
}

func listen(address string, ports *ownPorts) (*listener, error) {
	socket, release, err := ports.listen(address)
	if err != nil {
		return nil, err
	}
	l := &listener{limiter: web.NewLimiter(), load: web.NewLoad(readTotals)}
	var cancel func()
	l.closed, cancel = context.WithCancel(context.Background())
	l.markClosed = func() {
		cancel()
		release()
	}
	l.socket = tlsSwitch{Listener: netutil.LimitListener(socket, maxConnections), site: &l.site}
	l.server = http.Server{
		Handler:           l,
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       readTimeout,
		WriteTimeout:      writeTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeaderBytes,
		ErrorLog:          stdlog.New(serverLog{}, "", 0),
	}
	return l, nil
}

// serve makes a site the one that is served, for as long as an instance lives. The first call starts
// the HTTP server.
func (l *listener) serve(inst *instance.Instance, s *site) {
	l.site.Put(inst, s, nil)
	l.started.Do(func() {
		scheme := "http"
		if s.tls != nil {
			scheme = "https"
		}
		log.Infof("Serving %s://%s/", scheme, l.socket.Addr())
		go l.run()
		go l.sampleLoad()
	})
}

func (l *listener) run() {
	if err := l.server.Serve(l.socket); !errors.Is(err, http.ErrServerClosed) {
		log.Errorf("%s: %v", l.socket.Addr(), err)
	}
}

func (l *listener) sampleLoad() {
	for wait.Sleep(l.closed, web.LoadInterval) {
		l.load.Sample()
	}
}

// readTotals returns what the metrics have counted. Queries are counted by the prometheus plugin and by
// express, either of which may be missing or serve only some blocks.
func readTotals() web.Totals {
	return web.Totals{
		Queries: max(metric.Sum(vars.RequestCount), metric.Subsystem("express").Total("requests_total")),
		Changes: metric.Subsystem("dynupdate").Total("changes_total"),
	}
}

// ServeHTTP gives a request to the current site.
func (l *listener) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	l.site.Load().handler.ServeHTTP(w, r)
}

// Close implements pool.Closer. Requests that are not done within graceTimeout are cut off.
func (l *listener) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), graceTimeout)
	defer cancel()
	if err := l.server.Shutdown(ctx); err != nil {
		_ = l.server.Close()
	}
	// A server that was never started has not closed the socket.
	_ = l.socket.Close()
	l.markClosed()
}

// A tlsSwitch speaks TLS on new connections if the current site does. So a reload can turn TLS on or off.
type tlsSwitch struct {
	net.Listener
	site *instance.Slot[site]
}

func (s tlsSwitch) Accept() (net.Conn, error) {
	conn, err := s.Listener.Accept()
	if err != nil {
		return nil, err
	}
	if config := s.site.Load().tls; config != nil {
		return tls.Server(conn, config), nil
	}
	return conn, nil
}

// serverLog takes the HTTP server's own messages. Any client can fail a handshake, so those are logged
// only with debug.
type serverLog struct{}

func (serverLog) Write(line []byte) (int, error) {
	text := strings.TrimSpace(string(line))
	if strings.HasPrefix(text, "http: TLS handshake") {
		log.Debug(text)
	} else {
		log.Error(text)
	}
	return len(line), nil
}

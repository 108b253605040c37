package probe

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math"
	"net"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"time"
)

// Kind is a way to measure.
type Kind string

// The kinds of probe. The last two are also URL schemes.
const (
	ICMP  Kind = "icmp"
	TCP   Kind = "tcp"
	HTTP  Kind = "http"
	HTTPS Kind = "https"
)

// Method is one probe.
type Method struct {
	Kind Kind
	Port uint16
	Path string // with its query, if any
}

func (m Method) isWeb() bool { return m.Kind == HTTP || m.Kind == HTTPS }

func (m Method) isService() bool { return m.Kind != ICMP }

// fineness is how much a response says about the service.
func (m Method) fineness() int {
	switch {
	case m.isWeb():
		return 2
	case m.isService():
		return 1
	}
	return 0
}

// String writes the method as a stanza does.
func (m Method) String() string {
	if m.Kind == ICMP {
		return string(m.Kind)
	}
	return strings.TrimSpace(fmt.Sprintf("%s %d %s", m.Kind, m.Port, m.Path))
}

// Plan is the probes to try on an address, in order, until one succeeds.
type Plan []Method

// Target is what has a score.
type Target struct {
	Addr netip.Addr
	Host string // the name that clients use; only web probes depend on it
}

// Network is the way out of the process.
type Network interface {
	DialContext(ctx context.Context, network, address string) (net.Conn, error)
	// Ping returns the round-trip time of one ICMP echo.
	Ping(ctx context.Context, addr netip.Addr) (time.Duration, error)
}

const (
	packetTimeout = time.Second
	webTimeout    = 3 * time.Second
	maxHeader     = 64 << 10
	// maxLoad keeps a cost far from overflowing.
	maxLoad = 1e6
)

var errServerFault = errors.New("the server reports a fault")

func (m Method) timeout() time.Duration {
	if m.isWeb() {
		return webTimeout
	}
	return packetTimeout
}

// patience is the timeout for an address whose latency is known.
func (m Method) patience(latency time.Duration) time.Duration {
	return min(m.timeout(), max(m.timeout()/3, 4*latency))
}

// A sample is one good response.
type sample struct {
	method  Method
	latency time.Duration
	load    float64
	hasLoad bool
}

func (m Method) measure(ctx context.Context, network Network, target Target, loadHeader string) (s sample, err error) {
	s.method = m
	if m.Kind == ICMP {
		s.latency, err = network.Ping(ctx, target.Addr)
		return s, err
	}
	dial := func(context.Context, string, string) (net.Conn, error) {
		return network.DialContext(ctx, "tcp", netip.AddrPortFrom(target.Addr, m.Port).String())
	}
	if m.isWeb() {
		var header http.Header
		s.latency, header, err = m.fetch(ctx, dial, target)
		s.load, s.hasLoad = parseLoad(header.Get(loadHeader))
		return s, err
	}
	start := time.Now()
	conn, err := dial(ctx, "", "")
	if err != nil {
		return s, err
	}
	defer conn.Close()
	s.latency = time.Since(start)
	return s, nil
}

// parseLoad takes the first of several figures, as in a load average, and 80% for 0.8.
func parseLoad(value string) (load float64, ok bool) {
	first, _, _ := strings.Cut(value, " ")
	digits, percent := strings.CutSuffix(strings.TrimSuffix(first, ","), "%")
	load, err := strconv.ParseFloat(digits, 64)
	if err != nil || math.IsNaN(load) || load < 0 {
		return 0, false
	} else if percent {
		load /= 100
	}
	return min(load, maxLoad), true
}

// fetch times a request from the first packet to the end of the reply's header.
// A bare transport follows no redirects and uses no proxy.
func (m Method) fetch(ctx context.Context, dial func(context.Context, string, string) (net.Conn, error), target Target) (time.Duration, http.Header, error) {
	transport := &http.Transport{
		DialContext: dial, DisableKeepAlives: true, MaxResponseHeaderBytes: maxHeader,
		TLSClientConfig: &tls.Config{MinVersion: tls.VersionTLS12},
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, string(m.Kind)+"://"+m.authority(target)+m.Path, nil)
	if err != nil {
		return 0, nil, err
	}
	request.Header.Set("User-Agent", "waypost-mirrorselect")
	start := time.Now()
	response, err := transport.RoundTrip(request)
	if err != nil {
		return 0, nil, err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusInternalServerError {
		return 0, nil, fmt.Errorf("%w: status %d", errServerFault, response.StatusCode)
	}
	return time.Since(start), response.Header, nil
}

// authority falls back on the address for a DNS name that is no host name, so
// that a query cannot shape the request.
func (m Method) authority(target Target) string {
	host := strings.TrimSuffix(target.Host, ".")
	if host == "" || strings.Trim(host, "abcdefghijklmnopqrstuvwxyz0123456789-_.") != "" {
		host = target.Addr.String()
	}
	authority := net.JoinHostPort(host, strconv.Itoa(int(m.Port)))
	if m.Kind == HTTPS {
		return strings.TrimSuffix(authority, ":443")
	}
	return strings.TrimSuffix(authority, ":80")
}

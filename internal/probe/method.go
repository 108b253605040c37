package probe

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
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
)

var errServerFault = errors.New("the server reports a fault")

func (m Method) measure(ctx context.Context, network Network, target Target) (time.Duration, error) {
	timeout := packetTimeout
	if m.isWeb() {
		timeout = webTimeout
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()

	if m.Kind == ICMP {
		return network.Ping(ctx, target.Addr)
	}
	dial := func(context.Context, string, string) (net.Conn, error) {
		return network.DialContext(ctx, "tcp", netip.AddrPortFrom(target.Addr, m.Port).String())
	}
	if m.isWeb() {
		return m.fetch(ctx, dial, target)
	}
	start := time.Now()
	conn, err := dial(ctx, "", "")
	if err != nil {
		return 0, err
	}
	defer conn.Close()
	return time.Since(start), nil
}

// fetch times a request from the first packet to the end of the reply's header.
// A bare transport follows no redirects and uses no proxy.
func (m Method) fetch(ctx context.Context, dial func(context.Context, string, string) (net.Conn, error), target Target) (time.Duration, error) {
	transport := &http.Transport{
		DialContext: dial, DisableKeepAlives: true, MaxResponseHeaderBytes: maxHeader,
		TLSClientConfig: &tls.Config{MinVersion: tls.VersionTLS12},
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, string(m.Kind)+"://"+m.authority(target)+m.Path, nil)
	if err != nil {
		return 0, err
	}
	request.Header.Set("User-Agent", "waypost-mirrorselect")
	start := time.Now()
	response, err := transport.RoundTrip(request)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusInternalServerError {
		return 0, fmt.Errorf("%w: status %d", errServerFault, response.StatusCode)
	}
	return time.Since(start), nil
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

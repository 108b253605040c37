package probe

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"
)

const (
	packetTimeout = time.Second
	webTimeout    = 3 * time.Second
)

// Kind is a way to measure.
type Kind string

// The kinds of probe. HTTP and HTTPS are called web probes, and their values are also URL schemes.
const (
	ICMP  Kind = "icmp"
	TCP   Kind = "tcp"
	HTTP  Kind = "http"
	HTTPS Kind = "https"
)

// Method is one probe.
type Method struct {
	Kind Kind
	// Port is 0 for ICMP.
	Port uint16
	// Path is what a web probe asks for, with its query if it has one.
	Path string
}

func (m Method) isWeb() bool { return m.Kind == HTTP || m.Kind == HTTPS }

// isService reports whether the probe is answered by a service, and not just by the host.
func (m Method) isService() bool { return m.Kind != ICMP }

// A depth says how much a response to a probe proves. A greater one proves more.
type depth int

const (
	depthHost    depth = iota // The host is reachable.
	depthPort                 // It accepts connections.
	depthRequest              // It answers requests.
)

func (m Method) depth() depth {
	switch {
	case m.isWeb():
		return depthRequest
	case m.isService():
		return depthPort
	}
	return depthHost
}

// String writes the method as a stanza does.
func (m Method) String() string {
	if m.Kind == ICMP {
		return string(m.Kind)
	}
	return strings.TrimSpace(fmt.Sprintf("%s %d %s", m.Kind, m.Port, m.Path))
}

// timeout returns how long to wait for an address about which nothing is known.
func (m Method) timeout() time.Duration {
	if m.isWeb() {
		return webTimeout
	}
	return packetTimeout
}

// shortened returns how long to wait for an address whose latency is known. That is four times the
// latency, but at least a third of the full timeout, and at most all of it.
func shortened(timeout, latency time.Duration) time.Duration {
	return min(timeout, max(timeout/3, 4*latency))
}

// Plan is the probes to try on an address, in order, until one succeeds.
type Plan []Method

// HasWeb reports whether the plan has a web probe, whose outcome depends on the name.
func (p Plan) HasWeb() bool { return slices.ContainsFunc(p, Method.isWeb) }

// suffices reports whether a method that has worked can be used alone from then on. A ping can only if
// the plan probes no service, and a web probe only if it is the plan's first choice.
func (p Plan) suffices(m Method) bool {
	if m.Kind == ICMP {
		return !slices.ContainsFunc(p, Method.isService)
	}
	return m == p[0] || m.Kind == TCP
}

// Target is a thing that gets a score.
type Target struct {
	Addr netip.Addr
	// Host is the name by which clients reach the address. Only web probes depend on it.
	Host string
}

// Network is the way by which probes leave the process.
type Network interface {
	// DialContext opens a connection, as net.Dialer does.
	DialContext(ctx context.Context, network, address string) (net.Conn, error)
	// Ping returns the round-trip time of one ICMP echo.
	Ping(ctx context.Context, addr netip.Addr) (time.Duration, error)
}

// A sample is one response.
type sample struct {
	method  Method
	latency time.Duration
	// reply is the zero value unless a web probe was answered.
	reply webReply
}

// An order is one probe that is to be sent.
type order struct {
	Method
	target Target
	// patience is how long to wait for the response, which for a web probe ends with the header.
	// connectPatience is how much of that a connection may take.
	patience        time.Duration
	connectPatience time.Duration
	// loadHeader and download are those of the Config.
	loadHeader string
	download   int64
	// readsBody is set if this probe is to make the download.
	readsBody bool
	// isTwin is set if this probe only doubles one that is under way, so that no answer waits for it.
	isTwin bool
}

// measure sends the probe.
func (o order) measure(ctx context.Context, network Network) (sample, error) {
	if o.isWeb() {
		return o.measureRequest(ctx, network)
	}
	ctx, cancel := context.WithTimeout(ctx, o.patience)
	defer cancel()
	if o.Kind == ICMP {
		latency, err := network.Ping(ctx, o.target.Addr)
		return sample{method: o.Method, latency: latency}, err
	}
	return o.measureConnect(ctx, network)
}

// measureConnect times the opening of a TCP connection.
func (o order) measureConnect(ctx context.Context, network Network) (sample, error) {
	start := time.Now()
	conn, err := o.dial(ctx, network)
	if err != nil {
		return sample{}, err
	}
	defer conn.Close()
	latency := time.Since(start)
	// A reset takes one packet where an orderly close takes three or four, and leaves no socket in TIME_WAIT.
	if tcp, ok := conn.(*net.TCPConn); ok {
		_ = tcp.SetLinger(0)
	}
	return sample{method: o.Method, latency: latency}, nil
}

func (o order) dial(ctx context.Context, network Network) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, o.connectPatience)
	defer cancel()
	return network.DialContext(ctx, "tcp", netip.AddrPortFrom(o.target.Addr, o.Port).String())
}

package probe

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"
)

const (
	maxHeaderBytes = 64 << 10
	// maxLoad keeps a cost far from overflowing.
	maxLoad = 1e6
	// hostNameBytes has all that a name may consist of to be put in a request.
	hostNameBytes = "abcdefghijklmnopqrstuvwxyz0123456789-_."
)

// errServerFault means that a web server has responded with a status from 500 up.
var errServerFault = errors.New("the server reports a fault")

// A webReply is what a web probe learns besides the latency.
type webReply struct {
	status  int
	load    float64
	hasLoad bool
	// transfer is how long fullSize bytes of the body take. It is 0 if the probe has not timed the body.
	transfer  time.Duration
	fullSize  int64
	bytesRead int64
}

// isErrorPage reports whether the server has responded, but with neither a success nor a redirect.
func (r webReply) isErrorPage() bool {
	return r.status != 0 && (r.status < http.StatusOK || r.status >= http.StatusBadRequest)
}

// measureRequest times a web request, from the first packet to the end of the response's header, and then
// the body if the order says so. The count of bytes is valid even after an error.
func (o order) measureRequest(ctx context.Context, network Network) (sample, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	timeout := time.AfterFunc(o.patience, cancel)
	defer timeout.Stop()

	start := time.Now()
	response, err := o.get(ctx, network)
	if err != nil {
		return sample{}, err
	}
	defer response.Body.Close()
	s := sample{method: o.Method, latency: time.Since(start)}
	if response.StatusCode >= http.StatusInternalServerError {
		return sample{}, fmt.Errorf("%w: status %d", errServerFault, response.StatusCode)
	}

	s.reply = webReply{status: response.StatusCode, fullSize: o.download}
	s.reply.load, s.reply.hasLoad = parseLoad(response.Header.Get(o.loadHeader))
	hasFile := response.StatusCode == http.StatusOK || response.StatusCode == http.StatusPartialContent
	if o.readsBody && hasFile {
		timeout.Reset(downloadTimeout)
		s.reply.bytesRead, s.reply.transfer, err = o.timeBody(ctx, response.Body)
	}
	return s, err
}

// get sends the request on a new connection.
func (o order) get(ctx context.Context, network Network) (*http.Response, error) {
	// A bare transport follows no redirects and uses no proxy. This one connects to the target's
	// address, whatever the URL says.
	transport := &http.Transport{
		DialContext:            func(context.Context, string, string) (net.Conn, error) { return o.dial(ctx, network) },
		DisableKeepAlives:      true,
		DisableCompression:     true,
		MaxResponseHeaderBytes: maxHeaderBytes,
		TLSClientConfig:        &tls.Config{MinVersion: tls.VersionTLS12},
	}
	url := string(o.Kind) + "://" + o.authority(o.target) + o.Path
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("User-Agent", "waypost-mirrorselect")
	if o.download > 0 {
		request.Header.Set("Range", o.byteRange())
	}
	return transport.RoundTrip(request)
}

// authority returns the host for a URL, with the port unless that is the scheme's default. For a DNS
// name that is no host name, it gives the address, so that a query cannot shape the request.
func (m Method) authority(target Target) string {
	host := strings.TrimSuffix(target.Host, ".")
	if host == "" || strings.Trim(host, hostNameBytes) != "" {
		host = target.Addr.String()
	}
	authority := net.JoinHostPort(host, strconv.Itoa(int(m.Port)))
	if m.Kind == HTTPS {
		return strings.TrimSuffix(authority, ":443")
	}
	return strings.TrimSuffix(authority, ":80")
}

// parseLoad reads the value of a load header. Of several figures, as in a load average, it takes the
// first. It reads 80% as 0.8.
func parseLoad(value string) (load float64, ok bool) {
	first, _, _ := strings.Cut(value, " ")
	first = strings.TrimSuffix(first, ",")
	digits, isPercent := strings.CutSuffix(first, "%")

	load, err := strconv.ParseFloat(digits, 64)
	if err != nil || math.IsNaN(load) || load < 0 {
		return 0, false
	}
	if isPercent {
		load /= 100
	}
	return min(load, maxLoad), true
}

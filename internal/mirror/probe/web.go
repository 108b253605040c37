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

// measureRequest times a web request, from the first packet to the end of the response's header.
func (m Method) measureRequest(ctx context.Context, network Network, target Target, loadHeader string) (sample, error) {
	// A bare transport follows no redirects and uses no proxy. This one connects to the target's
	// address, whatever the URL says.
	dial := func(context.Context, string, string) (net.Conn, error) { return m.dial(ctx, network, target) }
	transport := &http.Transport{
		DialContext:            dial,
		DisableKeepAlives:      true,
		MaxResponseHeaderBytes: maxHeaderBytes,
		TLSClientConfig:        &tls.Config{MinVersion: tls.VersionTLS12},
	}
	url := string(m.Kind) + "://" + m.authority(target) + m.Path
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return sample{}, err
	}
	request.Header.Set("User-Agent", "waypost-mirrorselect")

	start := time.Now()
	response, err := transport.RoundTrip(request)
	if err != nil {
		return sample{}, err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusInternalServerError {
		return sample{}, fmt.Errorf("%w: status %d", errServerFault, response.StatusCode)
	}

	s := sample{method: m, latency: time.Since(start)}
	s.load, s.hasLoad = parseLoad(response.Header.Get(loadHeader))
	return s, nil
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

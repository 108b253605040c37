package web

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// A client is where a request has come from.
type client struct {
	address netip.Addr
	https   bool
	// private is whether a secret is safe on the way.
	private bool
}

func clientOf(r *http.Request, proxies []netip.Prefix) client {
	peer, _ := netip.ParseAddrPort(r.RemoteAddr) // the zero value is in no network
	c := client{address: peer.Addr().Unmap().WithZone(""), https: r.TLS != nil}
	isProxy := func() bool {
		return slices.ContainsFunc(proxies, func(p netip.Prefix) bool { return p.Contains(c.address) })
	}
	if !isProxy() {
		// A proxy on this host that nobody has declared may have got the request in the clear.
		relayed := r.Header.Get("X-Forwarded-For")+r.Header.Get("X-Forwarded-Proto")+r.Header.Get("Forwarded") != ""
		c.private = c.https || c.address.IsLoopback() && !relayed
		return c
	}
	schemes := strings.Split(strings.Join(r.Header.Values("X-Forwarded-Proto"), ","), ",")
	scheme := strings.ToLower(strings.TrimSpace(schemes[len(schemes)-1]))
	c.https, c.private = scheme == "https" || scheme == "" && c.https, scheme != "http"

	// Each proxy adds its peer at the end. What comes before the first stranger is that one's word.
	for _, hop := range slices.Backward(strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")) {
		hop = strings.TrimSpace(hop)
		address, err := netip.ParseAddr(hop)
		if withPort, failure := netip.ParseAddrPort(hop); failure == nil {
			address, err = withPort.Addr(), nil
		}
		if err != nil || !isProxy() {
			break
		}
		c.address = address.Unmap().WithZone("")
	}
	return c
}

// network is what a rate is for. One subscriber has a whole IPv6 network.
func (c client) network() string {
	if prefix, err := c.address.Prefix(64); err == nil {
		return prefix.String()
	}
	return c.address.String()
}

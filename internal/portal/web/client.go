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
	// https is whether the client itself has used HTTPS, be it only as far as a proxy.
	https bool
	// private is whether a password or a token is safe on its way here.
	private bool
}

// clientOf finds the client of a request. It believes the X-Forwarded headers only of a declared proxy.
func clientOf(r *http.Request, proxies []netip.Prefix) client {
	peer, _ := netip.ParseAddrPort(r.RemoteAddr) // A failure gives the zero address, which is in no network.
	address := plainAddress(peer.Addr())
	overTLS := r.TLS != nil

	if !isProxy(address, proxies) {
		// Loopback is private, unless a proxy that nobody has declared got the request in the clear.
		isLocal := address.IsLoopback() && !wasForwarded(r.Header)
		return client{address: address, https: overTLS, private: overTLS || isLocal}
	}

	schemes := headerList(r.Header, "X-Forwarded-Proto")
	scheme := strings.ToLower(schemes[len(schemes)-1])
	return client{
		address: addressBehindProxies(address, r.Header, proxies),
		https:   scheme == "https" || (scheme == "" && overTLS),
		private: scheme != "http",
	}
}

// addressBehindProxies follows X-Forwarded-For back from a proxy. Each proxy has added its own peer at
// the end, so the list can be believed only back to the first address that is no declared proxy.
func addressBehindProxies(address netip.Addr, header http.Header, proxies []netip.Prefix) netip.Addr {
	for _, hop := range slices.Backward(headerList(header, "X-Forwarded-For")) {
		previous, err := parseHop(hop)
		if err != nil || !isProxy(address, proxies) {
			break
		}
		address = plainAddress(previous)
	}
	return address
}

// parseHop reads an address of X-Forwarded-For, to which some proxies add a port.
func parseHop(text string) (netip.Addr, error) {
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		return withPort.Addr(), nil
	}
	return netip.ParseAddr(text)
}

// plainAddress returns an address in the form that a netip.Prefix can match.
func plainAddress(address netip.Addr) netip.Addr {
	return address.Unmap().WithZone("")
}

func isProxy(address netip.Addr, proxies []netip.Prefix) bool {
	return slices.ContainsFunc(proxies, func(network netip.Prefix) bool { return network.Contains(address) })
}

func wasForwarded(header http.Header) bool {
	return header.Get("X-Forwarded-For") != "" || header.Get("X-Forwarded-Proto") != "" || header.Get("Forwarded") != ""
}

// headerList returns the comma-separated items of all headers with a name. Without such a header, the
// list has one empty item.
func headerList(header http.Header, name string) []string {
	items := strings.Split(strings.Join(header.Values(name), ","), ",")
	for i, item := range items {
		items[i] = strings.TrimSpace(item)
	}
	return items
}

// network names the client for the rate limits: by its IPv4 address, or by its IPv6 network, all of which
// one subscriber has.
func (c client) network() string {
	const subscriberBits = 64
	if prefix, err := c.address.Prefix(subscriberBits); err == nil {
		return prefix.String()
	}
	return c.address.String()
}

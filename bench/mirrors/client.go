//go:build linux

package main

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"time"
)

const (
	// stallTimeout is how long the client waits for a connection, or for more of a file.
	stallTimeout = 2 * time.Second
	// chunkBytes is how much of a file is read at a time.
	chunkBytes = 32 << 10
)

// A client downloads from one site, by the addresses that one resolver gives.
type client struct {
	resolver contender
	site     *site
	// caches is set if the client keeps an answer for its TTL.
	caches bool

	addrs   []netip.Addr
	expires time.Time
}

// get tries the site's addresses in their order until one sends anything, and returns how many bytes have
// come. An address that fails goes to the end of the list, where it stays for as long as that is cached.
func (c *client) get(size int) int {
	if !c.caches || time.Now().After(c.expires) {
		var ttl time.Duration
		c.addrs, ttl = c.resolver.resolve(c.site)
		c.expires = time.Now().Add(ttl)
	}
	if c.addrs == nil {
		time.Sleep(stallTimeout)
	}
	for range len(c.addrs) {
		received := fetch(c.addrs[0], size)
		if received < size {
			c.addrs = slices.Concat(c.addrs[1:], c.addrs[:1])
		}
		if received > 0 {
			return received
		}
	}
	return 0
}

// fetch asks a mirror for a file of some size. It returns how many bytes have come before the end of the
// file, or before a stall.
func fetch(addr netip.Addr, size int) int {
	conn, err := net.DialTimeout("tcp", netip.AddrPortFrom(addr, httpPort).String(), stallTimeout)
	if err != nil {
		return 0
	}
	defer conn.Close()

	// If either of these fails, so does the reading.
	_ = conn.SetDeadline(time.Now().Add(stallTimeout))
	_, _ = fmt.Fprintf(conn, "GET /%d HTTP/1.0\r\n\r\n", size)
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return 0
	}
	defer response.Body.Close()

	received := 0
	chunk := make([]byte, chunkBytes)
	for {
		_ = conn.SetDeadline(time.Now().Add(stallTimeout))
		n, err := response.Body.Read(chunk)
		received += n
		if err != nil {
			return received
		}
	}
}

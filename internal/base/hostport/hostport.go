// Package hostport reads the addresses of servers, listeners and networks as people write them.
package hostport

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
)

// DNS adds port 53 to a host that has no port.
func DNS(server string) string {
	if _, _, err := net.SplitHostPort(server); err != nil {
		return net.JoinHostPort(strings.Trim(server, "[]"), "53")
	}
	return server
}

// Listen reads HOST:PORT, :PORT or PORT, and with a default port also HOST. It gives equal
// addresses the same text. The host is an IP address, or localhost.
func Listen(text, defaultPort string) (string, error) {
	host, port, err := net.SplitHostPort(text)
	if _, notPort := strconv.Atoi(text); notPort == nil {
		host, port = "", text
	} else if err != nil {
		host, port = strings.Trim(text, "[]"), defaultPort
	}
	if host == "localhost" {
		host = "127.0.0.1"
	}
	address, errHost := netip.ParseAddr(cmp.Or(host, "::"))
	number, errPort := strconv.ParseUint(port, 10, 16)
	if errHost != nil || errPort != nil || number == 0 || text == "" {
		return "", fmt.Errorf("%q is not an address to listen on, such as 127.0.0.1:8053 or :8053", text)
	}
	address = address.Unmap()
	if address.IsUnspecified() { // Go listens on both families for either
		return fmt.Sprintf(":%d", number), nil
	}
	return netip.AddrPortFrom(address, uint16(number)).String(), nil
}

// Network reads a prefix, or an address as the network of just that one.
func Network(text string) (netip.Prefix, error) {
	network, err := netip.ParsePrefix(text)
	if address, notOne := netip.ParseAddr(text); notOne == nil {
		network, err = address.Prefix(address.BitLen())
	}
	if err != nil {
		return network, fmt.Errorf("%q is not an address or a network, such as 192.0.2.0/24", text)
	}
	return network, nil
}

// Package hostport reads addresses as people write them: those of servers ([WithDNSPort]), of listeners
// ([ParseListen]) and of networks ([ParseNetwork]).
package hostport

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
)

// WithDNSPort adds port 53 to a host that has no port.
func WithDNSPort(server string) string {
	if _, _, err := net.SplitHostPort(server); err != nil {
		return net.JoinHostPort(strings.Trim(server, "[]"), "53")
	}
	return server
}

// ParseListen reads an address to listen on, and returns it in a form in which equal addresses have the
// same text. It accepts HOST:PORT, :PORT and PORT, and also HOST if defaultPort is not empty. The
// host must be an IP address, or localhost.
func ParseListen(text, defaultPort string) (string, error) {
	host, port := splitListen(text, defaultPort)
	if host == "localhost" {
		host = "127.0.0.1"
	}
	address, hostErr := netip.ParseAddr(cmp.Or(host, "::"))
	number, portErr := strconv.ParseUint(port, 10, 16)
	if hostErr != nil || portErr != nil || number == 0 || text == "" {
		return "", fmt.Errorf("%q is not an address to listen on, such as 127.0.0.1:8053 or :8053", text)
	}

	address = address.Unmap()
	if address.IsUnspecified() {
		// Go listens on both families whether it is given 0.0.0.0 or ::, so the two are equal.
		return fmt.Sprintf(":%d", number), nil
	}
	return netip.AddrPortFrom(address, uint16(number)).String(), nil
}

// splitListen takes apart any of the forms that ParseListen accepts. It checks neither part.
func splitListen(text, defaultPort string) (host, port string) {
	if _, err := strconv.Atoi(text); err == nil {
		return "", text
	}
	host, port, err := net.SplitHostPort(text)
	if err != nil {
		return strings.Trim(text, "[]"), defaultPort
	}
	return host, port
}

// ParseNetwork reads a prefix. It also accepts an address, as the network that has only that address.
func ParseNetwork(text string) (netip.Prefix, error) {
	network, err := parsePrefixOrAddress(text)
	if err != nil {
		return network, fmt.Errorf("%q is not an address or a network, such as 192.0.2.0/24", text)
	}
	return network, nil
}

func parsePrefixOrAddress(text string) (netip.Prefix, error) {
	if address, err := netip.ParseAddr(text); err == nil {
		return address.Prefix(address.BitLen())
	}
	return netip.ParsePrefix(text)
}

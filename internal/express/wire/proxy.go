package wire

import "net/netip"

// These describe the header of the PROXY protocol, version 2, which a balancer puts before a datagram or
// a connection.
const (
	// ProxySignature starts every such header.
	ProxySignature = "\r\n\r\n\x00\r\nQUIT\n"
	// ProxyFixedSize is the length of the part that every header has. The addresses follow it.
	ProxyFixedSize = 16
	// ProxyAddressesSize is the length of the longest addresses that ProxyClient reads.
	ProxyAddressesSize = 2*ipv6Size + 2*portSize

	proxyCommand = 12
	proxyFamily  = 13
	proxyLength  = 14

	// Each command's byte also has the version.
	commandLocal = 0x20
	commandProxy = 0x21
	// The family is in the high half of its byte, and the transport in the low half.
	proxyIPv4 = 1
	proxyIPv6 = 2

	ipv4Size = 4
	ipv6Size = 16
	portSize = 2
)

// ProxyHeaderSize returns the whole length of the header that some bytes start with, or 0 if there is none.
func ProxyHeaderSize(data []byte) int {
	if len(data) < ProxyFixedSize || string(data[:len(ProxySignature)]) != ProxySignature {
		return 0
	}
	return ProxyFixedSize + int(Uint16(data, proxyLength))
}

// ProxyClient returns the client that a header names, and reports whether the header is valid. The
// address is zero if the balancer speaks for itself, as in a health check. The header may be cut off after
// its addresses.
func ProxyClient(header []byte) (client netip.AddrPort, valid bool) {
	if header[proxyCommand] != commandProxy {
		return client, header[proxyCommand] == commandLocal
	}
	var size int
	switch header[proxyFamily] >> 4 {
	case proxyIPv4:
		size = ipv4Size
	case proxyIPv6:
		size = ipv6Size
	default:
		return client, true
	}

	// The source and the destination come first, and then their ports.
	addresses := header[ProxyFixedSize:]
	if len(addresses) < 2*size+2*portSize {
		return client, false
	}
	source, _ := netip.AddrFromSlice(addresses[:size])
	return netip.AddrPortFrom(source.Unmap(), Uint16(addresses, 2*size)), true
}

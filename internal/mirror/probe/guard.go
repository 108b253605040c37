package probe

import (
	"net/netip"
	"slices"
)

// Guard lists the non-public networks that may be probed. The addresses come from
// other people's DNS answers, which must not be able to aim probes at the
// inside of our own network.
type Guard []netip.Prefix

var (
	// nat64 has the IPv6 addresses that stand for the IPv4 address in their last four bytes (RFC 6052).
	nat64         = netip.MustParsePrefix("64:ff9b::/96")
	globalUnicast = netip.MustParsePrefix("2000::/3")
	broadcast     = netip.MustParseAddr("255.255.255.255")

	// specialPurpose has the ranges for special purposes (RFC 6890 and its successors) that
	// are not reachable everywhere, or that wrap an IPv4 address.
	specialPurpose = prefixes(
		"0.0.0.0/8", "10.0.0.0/8", "100.64.0.0/10", "127.0.0.0/8", "169.254.0.0/16", "172.16.0.0/12",
		"192.0.0.0/24", "192.0.2.0/24", "192.88.99.0/24", "192.168.0.0/16", "198.18.0.0/15",
		"198.51.100.0/24", "203.0.113.0/24", "240.0.0.0/4",
		"2001::/23", "2001:db8::/32", "2002::/16", "3fff::/20",
	)
)

func prefixes(texts ...string) []netip.Prefix {
	var all []netip.Prefix
	for _, text := range texts {
		all = append(all, netip.MustParsePrefix(text))
	}
	return all
}

// Allows reports whether an address may be probed, which it may if it is public or in one of the
// guard's networks. An IPv6 address that stands for an IPv4 address is judged as that address.
func (g Guard) Allows(addr netip.Addr) bool {
	addr = unwrapIPv4(addr)
	if !addr.IsValid() || addr.IsUnspecified() || addr.IsMulticast() || addr == broadcast {
		return false
	}
	return isPublic(addr) || anyContains(g, addr)
}

// unwrapIPv4 returns the IPv4 address that an IPv4-mapped or a NAT64 address stands for, and any other
// address as it is.
func unwrapIPv4(addr netip.Addr) netip.Addr {
	addr = addr.Unmap()
	if nat64.Contains(addr) {
		bytes := addr.As16()
		return netip.AddrFrom4([4]byte(bytes[12:]))
	}
	return addr
}

func isPublic(addr netip.Addr) bool {
	return (addr.Is4() || globalUnicast.Contains(addr)) && !anyContains(specialPurpose, addr)
}

func anyContains(networks []netip.Prefix, addr netip.Addr) bool {
	return slices.ContainsFunc(networks, func(network netip.Prefix) bool { return network.Contains(addr) })
}

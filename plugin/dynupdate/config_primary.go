package dynupdate

import (
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/host/corefile"
	"github.com/waypost-dns/waypost/internal/replica/secondary"
)

const (
	maxPrimaries = 64
	dnsPort      = 53
	primaryUsage = "needs ADDRESS... [key KEY] [source IP]"
)

// appendPrimaries reads ADDRESS... [key KEY] [source IP], and appends a primary for each address.
func appendPrimaries(all []secondary.Primary, p corefile.Property, secrets keySecrets) ([]secondary.Primary, error) {
	addressCount := slices.IndexFunc(p.Args, func(arg string) bool { return arg == "key" || arg == "source" })
	if addressCount < 0 {
		addressCount = len(p.Args)
	}
	primary, err := parsePrimaryOptions(p, p.Args[addressCount:], secrets)
	if err != nil {
		return nil, err
	}
	if addressCount == 0 {
		return nil, p.Errorf(primaryUsage)
	}

	for _, text := range p.Args[:addressCount] {
		address, ok := parseServerAddress(text)
		switch {
		case !ok:
			return nil, p.Errorf("%q is not the IP address of a server, with or without a port", text)
		case primary.Source.IsValid() && primary.Source.Is4() != address.Addr().Is4():
			return nil, p.Errorf("%s cannot be reached from the source %s", text, primary.Source)
		case slices.ContainsFunc(all, func(other secondary.Primary) bool { return other.Address == address }):
			return nil, p.Errorf("%s is given more than once", text)
		case len(all) == maxPrimaries:
			return nil, p.Errorf("a zone may have at most %d primaries", maxPrimaries)
		}
		primary.Address = address
		all = append(all, primary)
	}
	return all, nil
}

// parsePrimaryOptions reads [key KEY] [source IP], in either order, into a primary with no address.
func parsePrimaryOptions(p corefile.Property, args []string, secrets keySecrets) (secondary.Primary, error) {
	var primary secondary.Primary
	for option := range slices.Chunk(args, 2) {
		if len(option) < 2 {
			return primary, p.Errorf(primaryUsage)
		}
		name := option[0]
		value := option[1]

		switch {
		case name == "key" && primary.Key == "":
			key, err := findKey(p, value, secrets)
			if err != nil {
				return primary, err
			}
			primary.Key = key.Name
			primary.Secret = key.Secret
		case name == "source" && !primary.Source.IsValid():
			source, err := netip.ParseAddr(value)
			if err != nil {
				return primary, p.Errorf("source: %v", err)
			}
			primary.Source = source
		default:
			return primary, p.Errorf(primaryUsage)
		}
	}
	return primary, nil
}

// findKey returns the key of the block that a property names. The tsig plugin does not keep a key's
// algorithm, so the result has the most common one.
func findKey(p corefile.Property, name string, secrets keySecrets) (tsigkey.Key, error) {
	name = dns.CanonicalName(name)
	key := tsigkey.Key{Name: name, Secret: secrets[name], Algorithm: dns.HmacSHA256}
	if key.Secret == "" {
		return key, p.Errorf("the tsig plugin of this block has no key %s", name)
	}
	if err := key.Check(); err != nil {
		return key, p.Errorf("key: %v", err)
	}
	return key, nil
}

// parseServerAddress reads an IP address with or without a port. It must be that of one server.
func parseServerAddress(text string) (netip.AddrPort, bool) {
	address, err := netip.ParseAddrPort(text)
	if err != nil {
		ip, err := netip.ParseAddr(text)
		if err != nil {
			return address, false
		}
		address = netip.AddrPortFrom(ip, dnsPort)
	}
	ip := address.Addr().Unmap()
	isOneServer := address.Port() != 0 && !ip.IsUnspecified() && !ip.IsMulticast()
	return netip.AddrPortFrom(ip, address.Port()), isOneServer
}

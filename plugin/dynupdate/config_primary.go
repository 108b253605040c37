package dynupdate

import (
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/host/corefile"
	"github.com/waypost-dns/waypost/internal/replica/secondary"
)

const maxPrimaries = 64

// appendPrimaries reads ADDRESS... [key KEY] [source IP].
func appendPrimaries(all []secondary.Primary, p corefile.Property, secrets map[string]string) ([]secondary.Primary, error) {
	count := slices.IndexFunc(p.Args, func(arg string) bool { return arg == "key" || arg == "source" })
	if count < 0 {
		count = len(p.Args)
	}
	var primary secondary.Primary
	for option := range slices.Chunk(p.Args[count:], 2) {
		var err error
		switch {
		case len(option) == 2 && option[0] == "key" && primary.Key == "":
			primary.Key = dns.CanonicalName(option[1])
			primary.Secret = secrets[primary.Key]
			if primary.Secret == "" {
				return nil, p.Errorf("the tsig plugin of this block has no key %s", primary.Key)
			}
			err = tsigkey.Key{Name: primary.Key, Secret: primary.Secret, Algorithm: dns.HmacSHA256}.Check()
		case len(option) == 2 && option[0] == "source" && !primary.Source.IsValid():
			primary.Source, err = netip.ParseAddr(option[1])
		default:
			count = 0
		}
		if err != nil {
			return nil, p.Errorf("%s: %v", option[0], err)
		}
	}
	if count == 0 {
		return nil, p.Errorf("needs ADDRESS... [key KEY] [source IP]")
	}

	for _, text := range p.Args[:count] {
		address, err := netip.ParseAddrPort(text)
		if ip, withPort := netip.ParseAddr(text); withPort == nil {
			address, err = netip.AddrPortFrom(ip, 53), nil
		}
		ip := address.Addr().Unmap()
		primary.Address = netip.AddrPortFrom(ip, address.Port())
		switch {
		case err != nil || address.Port() == 0 || ip.IsUnspecified() || ip.IsMulticast():
			return nil, p.Errorf("%q is not the IP address of a server, with or without a port", text)
		case primary.Source.IsValid() && primary.Source.Is4() != ip.Is4():
			return nil, p.Errorf("%s cannot be reached from the source %s", text, primary.Source)
		case slices.ContainsFunc(all, func(other secondary.Primary) bool { return other.Address == primary.Address }):
			return nil, p.Errorf("%s is given more than once", text)
		case len(all) == maxPrimaries:
			return nil, p.Errorf("a zone may have at most %d primaries", maxPrimaries)
		}
		all = append(all, primary)
	}
	return all, nil
}

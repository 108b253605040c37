package dynupdate

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/host/corefile"
	"github.com/waypost-dns/waypost/internal/replica/secondary"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
)

const (
	maxPrimaries = 64
	maxNotified  = 256

	dnsPort   = 53
	tlsPort   = 853
	tlsScheme = "tls://"

	primaryUsage = "needs ADDRESS... [key KEY] [source IP], and for tls:// also " +
		"[tls_name NAME] [tls_ca FILE] [tls_cert FILE tls_key FILE]"
	notifyUsage = "needs ADDRESS... [key KEY]"
)

var (
	tlsOptions     = []string{"tls_name", "tls_ca", "tls_cert", "tls_key"}
	primaryOptions = append([]string{"key", "source"}, tlsOptions...)
)

// A serverLine is a property with the addresses of servers, and then options that hold for them all.
type serverLine struct {
	corefile.Property
	addresses []string
	options   map[string]string
	// key is zero unless the line has that option.
	key tsigkey.Key
}

type addressTest func(netip.AddrPort) bool

// parseServerLine reads ADDRESS... and after that pairs of an option's name and its value, in any order.
func parseServerLine(p corefile.Property, known []string, usage string, secrets keySecrets) (serverLine, error) {
	addressCount := slices.IndexFunc(p.Args, func(arg string) bool { return slices.Contains(known, arg) })
	if addressCount < 0 {
		addressCount = len(p.Args)
	}
	line := serverLine{Property: p, addresses: p.Args[:addressCount], options: make(map[string]string)}
	if addressCount == 0 {
		return line, p.Errorf("%s", usage)
	}
	for option := range slices.Chunk(p.Args[addressCount:], 2) {
		name := option[0]
		if len(option) < 2 || !slices.Contains(known, name) || line.options[name] != "" {
			return line, p.Errorf("%s", usage)
		}
		line.options[name] = option[1]
	}

	var err error
	if name, given := line.options["key"]; given {
		line.key, err = findKey(p, name, secrets)
	}
	return line, err
}

// parseAddress reads one of the line's addresses, which must not be among those that came before.
func (line serverLine) parseAddress(text string, port uint16, isTaken addressTest) (netip.AddrPort, error) {
	address, ok := parseServerAddress(text, port)
	if !ok {
		return address, line.Errorf("%q is not the IP address of a server, with or without a port", text)
	}
	if isTaken(address) {
		return address, line.Errorf("%s is given more than once", text)
	}
	return address, nil
}

// appendNotified reads a notify, and appends a secondary for each address.
func appendNotified(all []xfr.Remote, p corefile.Property, secrets keySecrets) ([]xfr.Remote, error) {
	line, err := parseServerLine(p, []string{"key"}, notifyUsage, secrets)
	if err != nil {
		return nil, err
	}
	isTaken := func(address netip.AddrPort) bool { return hasAddress(all, address) }
	for _, text := range line.addresses {
		address, err := line.parseAddress(text, dnsPort, isTaken)
		if err != nil {
			return nil, err
		}
		if len(all) == maxNotified {
			return nil, p.Errorf("a zone may have at most %d addresses to notify", maxNotified)
		}
		all = append(all, xfr.Remote{Address: address.String(), Key: line.key})
	}
	return all, nil
}

func hasAddress(servers []xfr.Remote, address netip.AddrPort) bool {
	return slices.ContainsFunc(servers, func(server xfr.Remote) bool { return server.Address == address.String() })
}

// appendPrimaries reads a primary, and appends one for each address.
func appendPrimaries(all []secondary.Primary, p corefile.Property, secrets keySecrets) ([]secondary.Primary, error) {
	line, err := parseServerLine(p, primaryOptions, primaryUsage, secrets)
	if err != nil {
		return nil, err
	}
	isTaken := func(address netip.AddrPort) bool {
		return slices.ContainsFunc(all, func(other secondary.Primary) bool { return other.Address == address })
	}
	for _, text := range line.addresses {
		primary, err := line.parsePrimary(text, isTaken)
		if err != nil {
			return nil, err
		}
		if len(all) == maxPrimaries {
			return nil, p.Errorf("a zone may have at most %d primaries", maxPrimaries)
		}
		all = append(all, primary)
	}
	return all, nil
}

// parsePrimary reads [tls://]ADDRESS, and gives that primary the line's options.
func (line serverLine) parsePrimary(text string, isTaken addressTest) (secondary.Primary, error) {
	primary := secondary.Primary{Key: line.key.Name, Secret: line.key.Secret}
	port := uint16(dnsPort)
	address, overTLS := strings.CutPrefix(text, tlsScheme)
	if overTLS {
		port = tlsPort
	}
	var err error
	primary.Address, err = line.parseAddress(address, port, isTaken)
	if err != nil {
		return primary, err
	}

	if source, given := line.options["source"]; given {
		primary.Source, err = netip.ParseAddr(source)
		if err != nil {
			return primary, line.Errorf("source: %v", err)
		}
		if primary.Source.Is4() != primary.Address.Addr().Is4() {
			return primary, line.Errorf("%s cannot be reached from the source %s", text, primary.Source)
		}
	}

	if overTLS {
		primary.TLS, err = line.parseTLS(primary.Address.Addr())
		return primary, err
	}
	for _, name := range tlsOptions {
		if line.options[name] != "" {
			return primary, line.Errorf("%s is only for tls://, and %s would be reached in the clear", name, text)
		}
	}
	return primary, nil
}

// parseTLS reads the options of TLS, and checks their files.
func (line serverLine) parseTLS(server netip.Addr) (xfr.TLS, error) {
	path := func(option string) string {
		if line.options[option] == "" {
			return ""
		}
		return line.Resolve(line.options[option])
	}
	settings := xfr.TLS{
		Name:     cmp.Or(strings.TrimSuffix(line.options["tls_name"], "."), server.WithZone("").String()),
		CAFile:   path("tls_ca"),
		CertFile: path("tls_cert"),
		KeyFile:  path("tls_key"),
	}
	if (settings.CertFile == "") != (settings.KeyFile == "") {
		return settings, line.Errorf("tls_cert and tls_key go together")
	}
	if err := settings.Check(); err != nil {
		return settings, line.Errorf("%v", err)
	}
	return settings, nil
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
func parseServerAddress(text string, defaultPort uint16) (netip.AddrPort, bool) {
	address, err := netip.ParseAddrPort(text)
	if err != nil {
		ip, err := netip.ParseAddr(strings.Trim(text, "[]"))
		if err != nil {
			return address, false
		}
		address = netip.AddrPortFrom(ip, defaultPort)
	}
	ip := address.Addr().Unmap()
	isOneServer := address.Port() != 0 && !ip.IsUnspecified() && !ip.IsMulticast()
	return netip.AddrPortFrom(ip, address.Port()), isOneServer
}

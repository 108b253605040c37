// Package corefile reads the kinds of argument that the plugins' stanzas share.
// Its errors name the file, the line and the property.
package corefile

import (
	"net/netip"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/base/bytesize"
	"github.com/waypost-dns/waypost/internal/base/duration"
	"github.com/waypost-dns/waypost/internal/base/hostport"
)

// Property is one line inside a stanza's braces.
type Property struct {
	Name string
	Args []string

	controller *caddy.Controller
}

// Properties calls read for each line between the braces of the current stanza. The caller must have
// read the stanza's own arguments. Only the properties named in repeatable may occur more than once.
// Unlike with CoreDNS's NextBlock, the closing brace may be on the last property's line.
func Properties(c *caddy.Controller, repeatable []string, read func(Property) error) error {
	if hasBraces := c.NextArg(); !hasBraces {
		return nil
	}
	seen := make(map[string]bool)
	closed := false
	for !closed {
		if !c.Next() {
			return c.EOFErr()
		}
		if c.Val() == "}" {
			break
		}

		p := Property{Name: c.Val(), controller: c}
		p.Args = c.RemainingArgs()
		if last := len(p.Args) - 1; last >= 0 && p.Args[last] == "}" {
			p.Args = p.Args[:last]
			closed = true
		}
		if seen[p.Name] && !slices.Contains(repeatable, p.Name) {
			return p.Errorf("given more than once")
		}
		seen[p.Name] = true
		if err := read(p); err != nil {
			return err
		}
	}
	return nil
}

// Errorf returns an error that names the file, the line and the property.
func (p Property) Errorf(format string, args ...any) error {
	return p.controller.Errf("%s: "+format, append([]any{p.Name}, args...)...)
}

// Unknown returns the error for a property that the plugin does not have.
func (p Property) Unknown() error { return p.controller.Errf("unknown property %q", p.Name) }

// One returns the only argument, and fails unless there is exactly one.
func (p Property) One() (string, error) {
	if len(p.Args) != 1 || p.Args[0] == "" {
		return "", p.Errorf("needs exactly one argument")
	}
	return p.Args[0], nil
}

// Arg returns the property with only one of its arguments.
func (p Property) Arg(i int) Property {
	p.Args = p.Args[i : i+1]
	return p
}

// NeedsArgs fails if the property has no arguments.
func (p Property) NeedsArgs() error {
	if len(p.Args) == 0 {
		return p.Errorf("needs at least one argument")
	}
	return nil
}

// Count returns the only argument as a positive integer.
func (p Property) Count() (int, error) {
	arg, err := p.One()
	if err != nil {
		return 0, err
	}
	n, err := strconv.Atoi(arg)
	if err != nil || n <= 0 {
		return 0, p.Errorf("%q is not a positive integer", arg)
	}
	return n, nil
}

// Size returns the only argument as a count of bytes. K, M, G and T are powers of
// 1,024, with or without B or iB.
func (p Property) Size() (int64, error) {
	arg, err := p.One()
	if err != nil {
		return 0, err
	}
	size, err := bytesize.Parse(arg)
	if err != nil {
		return 0, p.Errorf("%v", err)
	}
	return size, nil
}

var percentSyntax = regexp.MustCompile(`^(\d*\.?\d+)%?$`)

// Percent returns the only argument as a number from 0 to 100. It may have decimals, and a % after it.
func (p Property) Percent() (float64, error) {
	arg, err := p.One()
	if err != nil {
		return 0, err
	}
	if match := percentSyntax.FindStringSubmatch(arg); match != nil {
		if percent, err := strconv.ParseFloat(match[1], 64); err == nil && percent <= 100 {
			return percent, nil
		}
	}
	return 0, p.Errorf("%q is not a percentage from 0 to 100, such as 10 or 2.5%%", arg)
}

// Duration returns the only argument as a duration from least to most.
func (p Property) Duration(least, most time.Duration) (time.Duration, error) {
	arg, err := p.One()
	if err != nil {
		return 0, err
	}
	d, err := duration.Parse(arg, least, most)
	if err != nil {
		return 0, p.Errorf("%v", err)
	}
	return d, nil
}

// DurationOrOff is Duration for a setting that may also be 0, which turns it off.
func (p Property) DurationOrOff(least, most time.Duration) (time.Duration, error) {
	d, err := p.Duration(0, most)
	if err != nil || d == 0 {
		return d, err
	}
	return p.Duration(least, most)
}

// AppendNetworks appends the arguments to a list. Each is a network or an address, and there must be
// at least one.
func (p Property) AppendNetworks(networks []netip.Prefix) ([]netip.Prefix, error) {
	for _, text := range p.Args {
		network, err := hostport.ParseNetwork(text)
		if err != nil {
			return nil, p.Errorf("%v", err)
		}
		networks = append(networks, network)
	}
	return networks, p.NeedsArgs()
}

// Region returns the only argument, which must be the two-letter code of a country, in any case.
func (p Property) Region() (string, error) {
	region, err := p.One()
	if err != nil {
		return "", err
	}
	if err := e164.CheckRegion(region); err != nil {
		return "", p.Errorf("%v", err)
	}
	return region, nil
}

// Path returns the only argument as a path. See Resolve.
func (p Property) Path() (string, error) {
	arg, err := p.One()
	if err != nil {
		return "", err
	}
	return p.Resolve(arg), nil
}

// Resolve puts a relative path below the directory of the root plugin.
func (p Property) Resolve(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dnsserver.GetConfig(p.controller).Root, path)
}

// Zones returns the zones that arguments name or, if there are none, those of the server block. They
// are in CoreDNS's normal form, sorted, and each comes once.
func Zones(c *caddy.Controller, args []string) (plugin.Zones, error) {
	for _, arg := range args {
		if len(plugin.Host(arg).NormalizeExact()) == 0 {
			return nil, c.Errf("%q is not a zone name", arg)
		}
	}
	zones := plugin.OriginsFromArgsOrServerBlock(args, c.ServerBlockKeys)
	slices.Sort(zones)
	return slices.Compact(zones), nil
}

package enum

import (
	"net/netip"
	"slices"
	"time"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/plugin"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/host/corefile"
	"github.com/waypost-dns/waypost/internal/number/numfile"
	"github.com/waypost-dns/waypost/internal/number/numindex"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	defaultReload     = time.Second
	defaultNameServer = "localhost."
	// maxGateways keeps their addresses within a reply of 512 bytes.
	maxGateways = 12
)

func parse(c *caddy.Controller) (*handler, error) {
	h := &handler{blockZones: plugin.OriginsFromArgsOrServerBlock(nil, c.ServerBlockKeys)}
	var taken []string
	for c.Next() {
		s, err := parseStanza(c, h.blockZones)
		if err != nil {
			return nil, err
		}
		for _, name := range append(s.suffixNames(), s.dialZones...) {
			if slices.Contains(taken, name) {
				return nil, c.Errf("%s is in two enum stanzas, or twice in one", name)
			}
			taken = append(taken, name)
		}
		h.stanzas = append(h.stanzas, s)
	}
	return h, nil
}

func (s *stanza) suffixNames() (names []string) {
	for _, under := range s.suffixes {
		names = append(names, under.name)
	}
	return names
}

// A draft is a stanza whose suffixes are not settled yet.
type draft struct {
	stanza
	c          *caddy.Controller
	blockZones plugin.Zones
	spaces     []suffix
}

func parseStanza(c *caddy.Controller, blockZones plugin.Zones) (*stanza, error) {
	args := c.RemainingArgs()
	zones, err := corefile.Zones(c, args)
	if err != nil {
		return nil, err
	}
	d := &draft{c: c, blockZones: blockZones, stanza: stanza{reload: defaultReload, bare: slices.Contains(blockZones, ".")}}
	if err := corefile.Properties(c, []string{"numbers", "ns", "space", "dial", "gateway"}, d.set); err != nil {
		return nil, err
	}
	s := &d.stanza
	if len(args) == 0 { // a zone that the block has for its dial zone holds no numbers
		zones = slices.DeleteFunc(zones, func(name string) bool {
			return name != "." && name != e164.DefaultSuffix && slices.ContainsFunc(s.dialZones, func(dial string) bool { return within(dial, name) })
		})
	}
	if len(zones) == 0 {
		zones = []string{"."}
	}
	for _, name := range zones {
		if name == "." {
			name = e164.DefaultSuffix
		}
		if !slices.Contains(s.suffixNames(), name) {
			s.suffixes = append(s.suffixes, newSuffix(name, e164.Phone))
		}
	}
	for _, root := range d.spaces {
		s.addSpace(root)
	}
	if s.nameServers == nil {
		s.nameServers = []string{defaultNameServer}
	}
	if s.files != nil {
		s.tables, err = loadTables(s.suffixes[0].name, s.source())
	}
	return s, err
}

// addSpace gives a space the stanza's suffixes that lie in its tree, or else one of its own.
func (s *stanza) addSpace(root suffix) {
	placed := false
	for i := range s.suffixes {
		own := &s.suffixes[i]
		id, _, inTree := root.identify(own.name)
		switch {
		case own.space != e164.Phone:
		case own.name == root.name:
			*own, placed = root, true
		case within(own.name, root.name) && inTree:
			own.space, own.tree, own.prefix, placed = root.space, root.tree, id.Path(), true
		}
		if within(root.name, own.name) {
			root.apex = own.apex
		}
	}
	if !placed {
		s.suffixes = append(s.suffixes, root)
	}
}

// source also makes the counters that only a stanza with tables has.
func (s *stanza) source() numfile.Source {
	source := numfile.Source{Files: s.files, Region: s.region, Space: s.suffixes[0].space}
	for i := range s.suffixes {
		under := &s.suffixes[i]
		source.Served = append(source.Served, numfile.Served{Space: under.space, Prefix: under.prefix})
		if under.space != source.Space {
			source.Space = e164.Phone
		}
		under.lookups[numindex.Unknown] = lookups.WithLabelValues(under.name, "unknown")
		under.lookups[numindex.Above] = lookups.WithLabelValues(under.name, "above")
		under.lookups[numindex.Found] = lookups.WithLabelValues(under.name, "found")
	}
	return source
}

func (d *draft) set(p corefile.Property) (err error) {
	s := &d.stanza
	switch p.Name {
	case "numbers":
		for _, path := range p.Args {
			s.files = append(s.files, p.Resolve(path))
		}
		return p.Some()
	case "region":
		s.region, err = p.One()
		if err != nil {
			return err
		}
		if err := e164.CheckRegion(s.region); err != nil {
			return p.Errorf("%v", err)
		}
	case "ns":
		for _, host := range p.Args {
			if _, err := zone.ParseName(host); err != nil {
				return p.Errorf("%v", err)
			}
			s.nameServers = append(s.nameServers, dns.Fqdn(host))
		}
		return p.Some()
	case "reload":
		s.reload, err = p.Duration(0, 24*time.Hour)
	case "fallthrough":
		s.fall.SetZonesFromArgs(p.Args)
	case "blocks":
		s.blocks = true
		if len(p.Args) > 0 {
			return p.Errorf("takes no arguments")
		}
	case "space":
		return d.setSpace(p)
	case "dial":
		return d.setDial(p)
	case "gateway":
		return s.setGateway(p)
	default:
		return p.Unknown()
	}
	return err
}

func (d *draft) setSpace(p corefile.Property) error {
	if len(p.Args) != 2 {
		return p.Errorf("needs ean, plate, isn or infrastructure, and a suffix")
	}
	space, err := e164.ParseSpace(p.Args[0])
	if err != nil {
		return p.Errorf("%v", err)
	}
	names, err := corefile.Zones(d.c, p.Args[1:])
	if err != nil {
		return err
	}
	if len(names) != 1 || names[0] == "." {
		return p.Errorf("%q cannot be a suffix", p.Args[1])
	}
	d.spaces = append(d.spaces, newSuffix(names[0], space))
	return nil
}

func (d *draft) setDial(p corefile.Property) error {
	if err := p.Some(); err != nil {
		return err
	}
	zones, err := corefile.Zones(d.c, p.Args)
	for _, name := range zones {
		if name == "." {
			return p.Errorf("the root cannot be a dial zone")
		} else if d.blockZones.Matches(name) == "" {
			return p.Errorf("no query for %s reaches this server block; add it to the block's zones", name)
		}
	}
	d.dialZones = append(d.dialZones, zones...)
	return err
}

func (s *stanza) setGateway(p corefile.Property) error {
	for _, text := range p.Args {
		address, err := netip.ParseAddr(text)
		if err != nil || address.Zone() != "" {
			return p.Errorf("%q is not an IP address", text)
		}
		address = address.Unmap()
		if !slices.Contains(s.gateway, address) {
			s.gateway = append(s.gateway, address)
		}
	}
	if len(s.gateway) > maxGateways {
		return p.Errorf("takes at most %d addresses", maxGateways)
	}
	return p.Some()
}

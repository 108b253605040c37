package enum

import (
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/plugin"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/host/corefile"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	defaultReload     = time.Second
	maxReload         = 24 * time.Hour
	defaultNameServer = "localhost."
	// maxGateways keeps their addresses within a reply of 512 bytes.
	maxGateways = 12
)

var repeatableProperties = []string{"numbers", "routes", "column", "ns", "space", "dial", "gateway"}

// parse reads all the stanzas of a block, and loads their tables.
func parse(c *caddy.Controller, inService *tablesInService) (*handler, error) {
	h := &handler{blockZones: plugin.OriginsFromArgsOrServerBlock(nil, c.ServerBlockKeys)}
	var taken []string
	for c.Next() {
		s, err := parseStanza(c, h.blockZones, inService)
		if err != nil {
			return nil, err
		}
		for _, name := range slices.Concat(s.suffixNames(), s.dialZones) {
			if slices.Contains(taken, name) {
				return nil, c.Errf("%s is in two enum stanzas, or twice in one", name)
			}
			taken = append(taken, name)
		}
		h.stanzas = append(h.stanzas, s)
	}
	return h, nil
}

func (s *stanza) suffixNames() []string {
	names := make([]string, len(s.suffixes))
	for i := range s.suffixes {
		names[i] = s.suffixes[i].name
	}
	return names
}

// A stanzaParser reads the properties of one stanza. The suffixes can be settled only after all of them.
type stanzaParser struct {
	controller *caddy.Controller
	blockZones plugin.Zones
	stanza     *stanza
	// spaceRoots has the suffix of each space property.
	spaceRoots []suffix
}

func parseStanza(c *caddy.Controller, blockZones plugin.Zones, inService *tablesInService) (*stanza, error) {
	args := c.RemainingArgs()
	zones, err := corefile.Zones(c, args)
	if err != nil {
		return nil, err
	}
	s := &stanza{reload: defaultReload, takesBareNumbers: slices.Contains(blockZones, ".")}
	parser := &stanzaParser{controller: c, blockZones: blockZones, stanza: s}
	if err := corefile.Properties(c, repeatableProperties, parser.set); err != nil {
		return nil, err
	}

	if len(args) == 0 {
		zones = slices.DeleteFunc(zones, s.isOnlyForDialling)
	}
	s.addPhoneSuffixes(zones)
	for _, root := range parser.spaceRoots {
		s.addSpace(root)
	}
	if s.nameServers == nil {
		s.nameServers = []string{defaultNameServer}
	}
	if s.files != nil {
		return s, s.loadTables(inService)
	}
	if s.routeFiles != nil || s.maxDelete != nil || !s.layout.IsZero() {
		return nil, c.Err("routes, column, header and max_delete are for the tables of numbers, and there are none; " +
			"a live zone gets its routes from waypost import")
	}
	return s, nil
}

// isOnlyForDialling reports whether the block has a zone for the sake of a dial zone. Such a zone holds
// no numbers.
func (s *stanza) isOnlyForDialling(blockZone string) bool {
	if blockZone == "." || blockZone == e164.DefaultSuffix {
		return false
	}
	return slices.ContainsFunc(s.dialZones, func(dialZone string) bool { return within(dialZone, blockZone) })
}

// addPhoneSuffixes makes each zone a suffix of phone numbers. The root, or no zone at all, stands for e164.arpa.
func (s *stanza) addPhoneSuffixes(zones []string) {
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
}

// addSpace gives a space those of the stanza's suffixes that lie in its tree. If there are none, its
// root becomes a further suffix.
func (s *stanza) addSpace(root suffix) {
	hasSuffix := false
	for i := range s.suffixes {
		own := &s.suffixes[i]
		id, _, inTree := root.identify(own.name)
		switch {
		case own.space != e164.Phone:
			// An earlier space has it.
		case own.name == root.name:
			*own = root
			hasSuffix = true
		case within(own.name, root.name) && inTree:
			own.space = root.space
			own.tree = root.tree
			own.prefix = id.Path()
			hasSuffix = true
		}
		// A space below another suffix is a part of that suffix's zone.
		if within(root.name, own.name) {
			root.apex = own.apex
		}
	}
	if !hasSuffix {
		s.suffixes = append(s.suffixes, root)
	}
}

// set reads one property.
func (sp *stanzaParser) set(p corefile.Property) (err error) {
	s := sp.stanza
	switch p.Name {
	case "numbers":
		for _, path := range p.Args {
			s.files = append(s.files, p.Resolve(path))
		}
		err = p.NeedsArgs()
	case "routes":
		for _, path := range p.Args {
			s.routeFiles = append(s.routeFiles, p.Resolve(path))
		}
		err = p.NeedsArgs()
	case "column", "header":
		err = sp.setLayout(p)
	case "max_delete":
		s.maxDelete = new(float64)
		*s.maxDelete, err = p.Percent()
	case "region":
		s.region, err = p.Region()
	case "ns":
		err = sp.addNameServers(p)
	case "reload":
		s.reload, err = p.Duration(0, maxReload)
	case "fallthrough":
		s.fall.SetZonesFromArgs(p.Args)
	case "blocks":
		if len(p.Args) > 0 {
			return p.Errorf("takes no arguments")
		}
		s.blocks = true
	case "space":
		err = sp.addSpaceRoot(p)
	case "dial":
		err = sp.addDialZones(p)
	case "gateway":
		err = sp.addGateways(p)
	default:
		err = p.Unknown()
	}
	return err
}

// setLayout reads NAME TEMPLATE for a column, or yes or no for the header.
func (sp *stanzaParser) setLayout(p corefile.Property) (err error) {
	switch {
	case p.Name == "column" && len(p.Args) == 2:
		err = sp.stanza.layout.SetColumn(p.Args[0], p.Args[1])
	case p.Name == "column":
		return p.Errorf("needs a name and a template, as in `column number +{1}`; put quotes around one with spaces")
	default:
		err = sp.stanza.layout.SetHeader(strings.Join(p.Args, " "))
	}
	if err != nil {
		return p.Errorf("%v", err)
	}
	return nil
}

func (sp *stanzaParser) addNameServers(p corefile.Property) error {
	for _, host := range p.Args {
		if _, err := zone.ParseName(host); err != nil {
			return p.Errorf("%v", err)
		}
		sp.stanza.nameServers = append(sp.stanza.nameServers, dns.Fqdn(host))
	}
	return p.NeedsArgs()
}

// addSpaceRoot reads SPACE SUFFIX.
func (sp *stanzaParser) addSpaceRoot(p corefile.Property) error {
	if len(p.Args) != 2 {
		return p.Errorf("needs ean, plate, isn or infrastructure, and a suffix")
	}
	space, err := e164.ParseSpace(p.Args[0])
	if err != nil {
		return p.Errorf("%v", err)
	}
	names, err := corefile.Zones(sp.controller, p.Args[1:])
	if err != nil {
		return err
	}
	if len(names) != 1 || names[0] == "." {
		return p.Errorf("%q cannot be a suffix", p.Args[1])
	}
	sp.spaceRoots = append(sp.spaceRoots, newSuffix(names[0], space))
	return nil
}

func (sp *stanzaParser) addDialZones(p corefile.Property) error {
	if err := p.NeedsArgs(); err != nil {
		return err
	}
	zones, err := corefile.Zones(sp.controller, p.Args)
	if err != nil {
		return err
	}
	for _, name := range zones {
		if name == "." {
			return p.Errorf("the root cannot be a dial zone")
		}
		if sp.blockZones.Matches(name) == "" {
			return p.Errorf("no query for %s reaches this server block; add it to the block's zones", name)
		}
	}
	sp.stanza.dialZones = append(sp.stanza.dialZones, zones...)
	return nil
}

func (sp *stanzaParser) addGateways(p corefile.Property) error {
	s := sp.stanza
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
	return p.NeedsArgs()
}

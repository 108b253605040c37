package enum

import (
	"context"
	"slices"
	"time"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/corefile"
	"github.com/waypost-dns/waypost/internal/lifetime"
	"github.com/waypost-dns/waypost/internal/numbering"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	defaultReload     = time.Second
	defaultNameServer = "localhost."
)

func init() { plugin.Register(pluginName, setup) }

func setup(c *caddy.Controller) error {
	life := lifetime.Of(c)
	h, err := parse(c)
	if err != nil {
		return plugin.Error(pluginName, err)
	}
	dnsserver.GetConfig(c).AddPlugin(func(next plugin.Handler) plugin.Handler {
		h.next = next
		return h
	})
	c.OnStartup(func() error {
		for _, s := range h.stanzas {
			if s.tables == nil {
				continue
			}
			s.tables.report()
			if s.reload > 0 {
				life.Go(func(ctx context.Context) { s.tables.watch(ctx, s.reload) })
			}
		}
		return nil
	})
	return nil
}

func parse(c *caddy.Controller) (*handler, error) {
	h := &handler{}
	for c.Next() {
		s, err := parseStanza(c)
		if err != nil {
			return nil, err
		}
		for _, under := range s.suffixes {
			if _, other := h.match(under.name); other != nil && other.name == under.name {
				return nil, c.Errf("%s is in two enum stanzas", under.name)
			}
		}
		h.stanzas = append(h.stanzas, s)
	}
	return h, nil
}

func parseStanza(c *caddy.Controller) (*stanza, error) {
	zones, err := corefile.Zones(c, c.RemainingArgs())
	if err != nil {
		return nil, err
	}
	if len(zones) == 0 {
		zones = []string{"."}
	}
	s := &stanza{reload: defaultReload, bare: slices.Contains(plugin.OriginsFromArgsOrServerBlock(nil, c.ServerBlockKeys), ".")}
	for _, name := range zones {
		if name == "." {
			name = e164.DefaultSuffix
		}
		s.suffixes = append(s.suffixes, newSuffix(name))
	}
	if err := corefile.Properties(c, []string{"numbers", "ns"}, s.set); err != nil {
		return nil, err
	}
	if s.nameServers == nil {
		s.nameServers = []string{defaultNameServer}
	}
	if s.files == nil {
		return s, nil
	}

	source := numbering.Source{Files: s.files, Region: s.region}
	for i := range s.suffixes {
		under := &s.suffixes[i]
		source.Prefixes = append(source.Prefixes, under.prefix)
		under.lookups[numbering.Unknown] = lookups.WithLabelValues(under.name, "unknown")
		under.lookups[numbering.Above] = lookups.WithLabelValues(under.name, "above")
		under.lookups[numbering.Found] = lookups.WithLabelValues(under.name, "found")
	}
	s.tables, err = loadTables(s.suffixes[0].name, source)
	return s, err
}

func (s *stanza) set(p corefile.Property) (err error) {
	switch p.Name {
	case "numbers":
		for _, path := range p.Args {
			s.files = append(s.files, p.Resolve(path))
		}
		return p.Some()
	case "region":
		if s.region, err = p.One(); err != nil {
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
	default:
		return p.Unknown()
	}
	return err
}

package mirrorselect

import (
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/coredns/caddy"

	"github.com/waypost-dns/waypost/internal/corefile"
	"github.com/waypost-dns/waypost/internal/probe"
)

const (
	defaultMaxTTL   = 60
	defaultInterval = 30 * time.Second
	minInterval     = 10 * time.Millisecond
	// maxWait is when stub resolvers give up.
	maxWait    = 5 * time.Second
	maxPercent = 1_000_000
	day        = 24 * time.Hour
)

var (
	defaultRule = probe.Rule{Keep: 2, Margin: 5 * time.Millisecond, Fraction: 0.2}
	// defaultPlan needs no privilege, and works on mirrors that drop ping.
	defaultPlan = probe.Plan{{Kind: probe.TCP, Port: 443}, {Kind: probe.TCP, Port: 80}, {Kind: probe.ICMP}}
)

func parse(c *caddy.Controller, network probe.Network) (*handler, error) {
	h := &handler{}
	for c.Next() {
		zones, err := corefile.Zones(c, c.RemainingArgs())
		if err != nil {
			return nil, err
		}
		for _, zone := range zones {
			if slices.ContainsFunc(h.stanzas, func(other *stanza) bool { return slices.Contains(other.zones, zone) }) {
				return nil, c.Errf("%s is in two mirrorselect stanzas", zone)
			}
		}
		s := &stanza{
			zones: zones, rule: defaultRule, maxTTL: defaultMaxTTL,
			probes: probe.Config{Interval: defaultInterval, Network: network, OnProbe: countProbe, OnResize: countTargets},
		}
		if err := corefile.Properties(c, []string{"probe", "networks", "except"}, func(p corefile.Property) error { return s.set(c, p) }); err != nil {
			return nil, err
		}
		if s.probes.Plan == nil {
			s.probes.Plan = defaultPlan
		}
		s.table = probe.NewTable(s.probes)
		h.stanzas = append(h.stanzas, s)
	}
	return h, nil
}

func (s *stanza) set(c *caddy.Controller, p corefile.Property) (err error) {
	switch p.Name {
	case "probe":
		return s.addProbe(p)
	case "keep":
		s.rule.Keep, err = p.Count()
	case "tolerance":
		return s.setTolerance(p)
	case "interval":
		s.probes.Interval, err = p.Duration(minInterval, day)
	case "max_ttl":
		var ttl time.Duration
		ttl, err = p.Duration(0, 7*day)
		s.maxTTL = uint32(ttl / time.Second)
	case "wait":
		s.wait, err = p.Duration(0, maxWait)
	case "networks":
		return s.addNetworks(p)
	case "except":
		if err := p.Some(); err != nil {
			return err
		}
		zones, err := corefile.Zones(c, p.Args)
		s.except = append(s.except, zones...)
		return err
	default:
		return p.Unknown()
	}
	return err
}

func (s *stanza) addProbe(p corefile.Property) error {
	if err := p.Some(); err != nil {
		return err
	}
	method, ports := probe.Method{Kind: probe.Kind(p.Args[0])}, p.Args[1:]
	switch {
	case method.Kind == probe.ICMP && len(ports) == 0:
		s.probes.Plan = append(s.probes.Plan, method)
	case method.Kind == probe.TCP && len(ports) > 0:
	case (method.Kind == probe.HTTP || method.Kind == probe.HTTPS) && len(ports) == 2:
		method.Path, ports = ports[1], ports[:1]
		if _, err := url.ParseRequestURI(method.Path); err != nil || !strings.HasPrefix(method.Path, "/") {
			return p.Errorf("%q is not a path that starts with /", method.Path)
		}
	default:
		return p.Errorf("must be icmp, tcp PORT..., http PORT PATH or https PORT PATH")
	}
	for _, text := range ports {
		port, err := strconv.ParseUint(text, 10, 16)
		if err != nil || port == 0 {
			return p.Errorf("%q is not a port", text)
		}
		method.Port = uint16(port)
		s.probes.Plan = append(s.probes.Plan, method)
	}
	return nil
}

func (s *stanza) setTolerance(p corefile.Property) error {
	text, err := p.One()
	if err != nil {
		return err
	}
	s.rule.Margin, s.rule.Fraction = 0, 0
	digits, isPercent := strings.CutSuffix(text, "%")
	if !isPercent {
		s.rule.Margin, err = p.Duration(0, day)
		return err
	}
	if percent, err := strconv.ParseFloat(digits, 64); err == nil && percent >= 0 && percent <= maxPercent {
		s.rule.Fraction = percent / 100
		return nil
	}
	return p.Errorf("%q is not a percentage from 0 to %d", text, maxPercent)
}

func (s *stanza) addNetworks(p corefile.Property) error {
	for _, text := range p.Args {
		network, err := netip.ParsePrefix(text)
		if addr, errAddr := netip.ParseAddr(text); errAddr == nil {
			network, err = addr.Prefix(addr.BitLen())
		}
		if err != nil {
			return p.Errorf("%q is not a network, such as 10.0.0.0/8", text)
		}
		s.probes.Guard = append(s.probes.Guard, network)
	}
	return p.Some()
}

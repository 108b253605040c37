package mirrorselect

import (
	"errors"
	"slices"
	"time"

	"github.com/coredns/caddy"

	"github.com/waypost-dns/waypost/internal/host/corefile"
	"github.com/waypost-dns/waypost/internal/mirror/probe"
)

const (
	defaultMaxTTL = 60
	longestMaxTTL = 7 * 24 * time.Hour
	// Unless max_ttl is given, a client keeps a choice for rechecksPerChoice times the recheck, or times a
	// second if that is more. With a longer TTL, it would not hear of what the checks find.
	rechecksPerChoice = 5
	// defaultWait is enough for a connection to another continent, and defaultDownloadWait for a download
	// of some hundred kilobytes.
	defaultWait         = 300 * time.Millisecond
	defaultDownloadWait = time.Second
	// waitNotSet is a stanza's wait until the Corefile or a default has given it one.
	waitNotSet = -1
	// maxWait is the time after which stub resolvers give up.
	maxWait = 5 * time.Second
)

var repeatableProperties = []string{"probe", "networks", "except", "prefer"}

// parse reads all the stanzas of a block.
func parse(c *caddy.Controller) (*handler, error) {
	h := &handler{}
	for c.Next() {
		zones, err := corefile.Zones(c, c.RemainingArgs())
		if err != nil {
			return nil, err
		}
		for _, zone := range zones {
			if h.hasStanzaFor(zone) {
				return nil, c.Errf("%s is in two mirrorselect stanzas", zone)
			}
		}

		s := &stanza{Settings: probe.NewSettings(), handler: h, zones: zones, maxTTL: defaultMaxTTL, wait: waitNotSet}
		err = corefile.Properties(c, repeatableProperties, func(p corefile.Property) error { return s.set(c, p) })
		if err != nil {
			return nil, err
		}
		if err := s.Finish(); err != nil {
			return nil, c.Err(err.Error())
		}
		s.fillInDefaults()
		h.stanzas = append(h.stanzas, s)
	}
	return h, nil
}

// fillInDefaults sets those properties that were not given, and whose defaults depend on others.
func (s *stanza) fillInDefaults() {
	if s.choiceTTL == 0 {
		s.choiceTTL = min(s.maxTTL, rechecksPerChoice*max(1, uint32(s.Recheck/time.Second)))
	}
	if s.wait == waitNotSet {
		s.wait = defaultWait
		if s.Download > 0 {
			s.wait = defaultDownloadWait
		}
	}
	if s.premeasures == nil {
		s.premeasures = new(s.wait > 0)
	}
}

func (h *handler) hasStanzaFor(zone string) bool {
	return slices.ContainsFunc(h.stanzas, func(s *stanza) bool { return slices.Contains(s.zones, zone) })
}

// set reads one property.
func (s *stanza) set(c *caddy.Controller, p corefile.Property) (err error) {
	switch p.Name {
	case "max_ttl":
		var ttl time.Duration
		ttl, err = p.Duration(0, longestMaxTTL)
		s.maxTTL = uint32(ttl / time.Second)
		s.choiceTTL = s.maxTTL
	case "wait":
		s.wait, err = p.Duration(0, maxWait)
	case "dualstack":
		s.dualstack = true
		if len(p.Args) > 0 {
			err = p.Errorf("takes no arguments")
		}
	case "premeasure":
		err = s.setPremeasures(p)
	case "except":
		err = s.addExceptions(c, p)
	default:
		err = s.setProbeSetting(p)
	}
	return err
}

func (s *stanza) setPremeasures(p corefile.Property) error {
	arg, err := p.One()
	if err != nil {
		return err
	}
	if arg != "yes" && arg != "no" {
		return p.Errorf("%q is neither yes nor no", arg)
	}
	s.premeasures = new(arg == "yes")
	return nil
}

func (s *stanza) addExceptions(c *caddy.Controller, p corefile.Property) error {
	if err := p.NeedsArgs(); err != nil {
		return err
	}
	zones, err := corefile.Zones(c, p.Args)
	if err != nil {
		return err
	}
	s.except = append(s.except, zones...)
	return nil
}

// setProbeSetting reads one of the properties that the command "waypost probe" has too.
func (s *stanza) setProbeSetting(p corefile.Property) error {
	err := s.Set(p.Name, p.Args)
	if errors.Is(err, probe.ErrUnknownSetting) {
		return p.Unknown()
	}
	if err != nil {
		return p.Errorf("%v", err)
	}
	return nil
}

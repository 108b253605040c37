package enum

import (
	"fmt"
	"slices"
	"strings"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/host/instance"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/zone"
)

var (
	_ contract.Numbering = (*handler)(nil)
	_ contract.Answerer  = (*handler)(nil)
)

// NumberRules implements contract.Numbering.
func (h *handler) NumberRules(origin zone.Name) *blocks.Rules {
	var rules *blocks.Rules
	hasTables := false
	for _, s := range h.stanzas {
		if s.overlaps(origin) {
			rules = blocks.Merge(rules, s.numberRules())
			hasTables = hasTables || s.tables != nil
		}
	}
	if rules != nil {
		rules.Observers = []blocks.Observer{wildcardObserver{derivesWildcards: rules.Blocks}}
	}
	if hasTables {
		rules.Observers = append(rules.Observers, newTableObserver(h))
	}
	return rules
}

// overlaps reports whether a zone can hold names under any of the stanza's suffixes.
func (s *stanza) overlaps(origin zone.Name) bool {
	name := origin.Lower().String()
	return slices.ContainsFunc(s.suffixes, func(under suffix) bool {
		return within(name, under.name) || within(under.name, name)
	})
}

func (s *stanza) numberRules() *blocks.Rules {
	rules := &blocks.Rules{Blocks: s.blocks}
	for _, under := range s.suffixes {
		root, err := zone.ParseName(under.tree)
		if err == nil && !under.holdsPhoneNumbers() {
			rules.Roots = append(rules.Roots, blocks.Root{Name: root, HasLetters: under.space == e164.Plate})
		}
	}
	return rules
}

// Suffixes implements contract.Numbering.
func (h *handler) Suffixes() []contract.Suffix {
	var all []contract.Suffix
	for _, s := range h.stanzas {
		for _, under := range s.suffixes {
			all = append(all, contract.Suffix{
				Space:  under.space,
				Tree:   under.tree,
				Prefix: under.prefix,
				Region: strings.ToUpper(s.region),
			})
		}
	}
	return all
}

// IdentifierOfHost implements contract.Numbering.
func (h *handler) IdentifierOfHost(host string) (e164.Identifier, bool) {
	name := dns.CanonicalName(host)
	s, dialZone := h.matchDialZone(name)
	if s == nil {
		return e164.Identifier{}, false
	}
	under, id := s.chooseSuffix(labelsBefore(name, dialZone), s.region)
	return id, under != nil
}

// checkBlocks refuses a stanza with blocks if its server block has no live zone for them.
func (h *handler) checkBlocks(block *dnsserver.Config) error {
	server, hasLiveZone := instance.Find[contract.ZoneServer](block)
	for _, s := range h.stanzas {
		if s.blocks && (!hasLiveZone || !s.overlaps(server.ZoneOrigin())) {
			return fmt.Errorf("blocks needs a dynupdate zone for %s in the same server block; "+
				"tables have blocks without it", s.suffixes[0].name)
		}
	}
	return nil
}

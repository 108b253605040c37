package enum

import (
	"fmt"
	"slices"
	"strings"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/zone"
)

func (s *stanza) reaches(origin zone.Name) bool {
	name := origin.Lower().String()
	return slices.ContainsFunc(s.suffixes, func(under suffix) bool { return within(name, under.name) || within(under.name, name) })
}

// NumberRules implements blocks.Source.
func (h *handler) NumberRules(origin zone.Name) (rules *blocks.Rules) {
	for _, s := range h.stanzas {
		if !s.reaches(origin) {
			continue
		}
		own := &blocks.Rules{Blocks: s.blocks}
		for _, under := range s.suffixes {
			if name, err := zone.ParseName(under.tree); err == nil && !under.phones() {
				own.Roots = append(own.Roots, blocks.Root{Name: name, Letters: under.space == e164.Plate})
			}
		}
		rules = blocks.Merge(rules, own)
	}
	return rules
}

// Suffixes implements contract.Numbering.
func (h *handler) Suffixes() (all []contract.Suffix) {
	for _, s := range h.stanzas {
		for _, under := range s.suffixes {
			all = append(all, contract.Suffix{Space: under.space, Tree: under.tree, Prefix: under.prefix, Region: strings.ToUpper(s.region)})
		}
	}
	return all
}

// Dialled implements contract.Numbering.
func (h *handler) Dialled(host string) (e164.Identifier, bool) {
	name := dns.CanonicalName(host)
	s, zone := h.matchDial(name)
	if s == nil {
		return e164.Identifier{}, false
	}
	under, id := s.choose(below(name, zone), s.region)
	return id, under != nil
}

func (h *handler) checkBlocks(server *dnsserver.Config) error {
	dynamic, ok := server.Handler("dynupdate").(blocks.Live)
	for _, s := range h.stanzas {
		if s.blocks && (!ok || !s.reaches(dynamic.LiveZone())) {
			return fmt.Errorf("blocks needs a dynupdate zone for %s in the same server block; tables have blocks without it", s.suffixes[0].name)
		}
	}
	return nil
}

package enum

import (
	"fmt"
	"slices"
	"strings"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/live"
	"github.com/waypost-dns/waypost/internal/numberzone"
	"github.com/waypost-dns/waypost/internal/zone"
)

func (s *stanza) reaches(origin zone.Name) bool {
	name := origin.Lower().String()
	return slices.ContainsFunc(s.suffixes, func(under suffix) bool { return within(name, under.name) || within(under.name, name) })
}

// NumberRules implements numberzone.Source.
func (h *handler) NumberRules(origin zone.Name) (rules *numberzone.Rules) {
	for _, s := range h.stanzas {
		if !s.reaches(origin) {
			continue
		}
		own := &numberzone.Rules{Blocks: s.blocks}
		for _, under := range s.suffixes {
			if name, err := zone.ParseName(under.tree); err == nil && !under.phones() {
				own.Roots = append(own.Roots, numberzone.Root{Name: name, Letters: under.space == e164.Plate})
			}
		}
		rules = numberzone.Merge(rules, own)
	}
	return rules
}

// Suffixes implements live.Numbering.
func (h *handler) Suffixes() (all []live.Suffix) {
	for _, s := range h.stanzas {
		for _, under := range s.suffixes {
			all = append(all, live.Suffix{Space: under.space, Tree: under.tree, Prefix: under.prefix, Region: strings.ToUpper(s.region)})
		}
	}
	return all
}

// Dialled implements live.Numbering.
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
	dynamic, ok := server.Handler("dynupdate").(numberzone.Live)
	for _, s := range h.stanzas {
		if s.blocks && (!ok || !s.reaches(dynamic.LiveZone())) {
			return fmt.Errorf("blocks needs a dynupdate zone for %s in the same server block; tables have blocks without it", s.suffixes[0].name)
		}
	}
	return nil
}

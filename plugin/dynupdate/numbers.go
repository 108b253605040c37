package dynupdate

import (
	"fmt"
	"reflect"

	"github.com/coredns/coredns/core/dnsserver"
	"golang.org/x/time/rate"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/zone"
)

const blocksAuthor = "blocks"

// LiveZone implements blocks.Live.
func (h *handler) LiveZone() zone.Name { return h.origin }

// numberRules joins what enum asks of a zone in each server block that has it, so
// that no block is a way around the rules.
func numberRules(origin zone.Name, servers []*dnsserver.Config) (rules *blocks.Rules) {
	for _, server := range servers {
		if source, ok := server.Handler("enum").(blocks.Source); ok {
			rules = blocks.Merge(rules, source.NumberRules(origin))
		}
	}
	return rules
}

func (cfg *config) sameRules(other *config) bool {
	return reflect.DeepEqual(cfg.numbers, other.numbers)
}

// rules returns the stanza's rules, which warn of private services now and then.
func (s *store) rules(cfg *config) *blocks.Rules {
	if cfg.numbers == nil || cfg.primaries != nil {
		return nil
	}
	rules, sometimes := *cfg.numbers, &rate.Sometimes{Interval: quiet}
	rules.OnPrivate = func(r zone.Record) {
		sometimes.Do(func() {
			log.Warningf("%s has the service %q, which is for private networks only; do not serve %s in the public DNS", r.Owner, r.NAPTR().Service, s.name)
		})
	}
	return &rules
}

// applyRules puts the stanza's rules in force, and derives the wildcards of blocks if need be.
func (s *store) applyRules(cfg *config) error {
	z := s.zone.Load()
	before := z.Current()
	replaced, err := z.SetRules(authority.Change{Who: blocksAuthor, From: "this server", Limits: cfg.limits}, s.rules(cfg))
	if err != nil {
		return fmt.Errorf("the blocks of %s do not work: %w", s.name, err)
	}
	if after := z.Current(); after != before && cfg.numbers.Fingerprint() != 0 {
		log.Infof("Derived the wildcards of the blocks of %s: serial %d, %d records", s.name, after.Serial(), after.Size().Records)
		releaseGarbage(after.Snapshot)
	}
	if replaced > 0 {
		log.Warningf("%d wildcards inside the blocks of %s had other records, and now have their block's", replaced, s.name)
	}
	return nil
}

// review only warns, since the records may be older than the rules.
func (s *store) review(cfg *config) {
	if rules := s.rules(cfg); rules != nil {
		for _, fault := range rules.Review(s.snapshot()) {
			log.Warningf("No client can use %v", fault)
		}
	}
}

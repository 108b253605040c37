package livezone

import (
	"context"
	"fmt"

	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/zone"
)

// blocksAuthor is who, in the history, has derived the wildcards of all blocks.
const blocksAuthor = "blocks"

// rulesFor returns the rules that the zone's changes must follow under a stanza, or nil. They warn now
// and then of services for private networks. A secondary has none, since it only copies.
func (z *Zone) rulesFor(cfg *Config) *blocks.Rules {
	if cfg.rules == nil || cfg.IsSecondary() {
		return nil
	}
	warnings := &logging.Throttle{Interval: logging.ClientInterval}
	rules := *cfg.rules
	rules.OnPrivate = func(r zone.Record) {
		if warnings.Admit("private service") {
			z.log.Warningf("%s has the service %q, which is for private networks only; "+
				"do not serve %s in the public DNS", r.Owner, r.NAPTR().Service, z.name)
		}
	}
	return &rules
}

// applyRules puts a stanza's rules in force, and derives the wildcards of blocks if need be.
func (z *Zone) applyRules(cfg *Config) error {
	path := z.writePath.Load()
	before := path.Current()
	replaced, err := path.SetRules(cfg.ownChange(blocksAuthor), z.rulesFor(cfg))
	if err != nil {
		return fmt.Errorf("the blocks of %s do not work: %w", z.name, err)
	}

	if after := path.Current(); after != before && cfg.hasBlocks() {
		z.log.Infof("Derived the wildcards of the blocks of %s: serial %d, %d records",
			z.name, after.Serial(), after.Size().Records)
		releaseGarbage(after.Snapshot)
	}
	if replaced > 0 {
		z.log.Warningf("%d wildcards inside the blocks of %s had other records, and now have their block's",
			replaced, z.name)
	}
	return nil
}

// warnOfUnusableRecords logs the records that the rules would refuse in an update. It only warns,
// since those records may be older than the rules.
func (z *Zone) warnOfUnusableRecords(cfg *Config) {
	rules := z.rulesFor(cfg)
	if rules == nil {
		return
	}
	z.work.startOnce(z.manager.scanLane(), func(context.Context) {
		for _, fault := range rules.CheckZone(z.latest()) {
			z.log.Warningf("No client can use %v", fault)
		}
	})
}

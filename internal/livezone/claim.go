package livezone

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/waypost-dns/waypost/internal/number/blocks"
)

// A claim is a generation's hold on one zone, however many of its stanzas serve that zone. The lock of
// the zone's name guards it.
type claim struct {
	generation *Generation
	// members has one for each stanza. They agree with the first on all that is shared.
	members []*Member
	// config is the settings that the claim has started the zone with, or nil.
	config  *Config
	release func()
}

// claimOf returns a generation's claim on the zone, or nil.
func (z *Zone) claimOf(g *Generation) *claim {
	for _, c := range z.claims {
		if c.generation == g {
			return c
		}
	}
	return nil
}

// claim returns the zone of a member, and keeps it open until unclaim. It loads the zone unless some
// stanza of a living generation has done so. It writes nothing.
func (g *Generation) claim(member *Member) (*Zone, error) {
	cfg := &member.config
	if cfg.Database != "" && samePath(cfg.Database, cfg.File) {
		return nil, fmt.Errorf("%s cannot be both the zone file and the database", cfg.File)
	}
	named, unlock := g.manager.lockName(cfg.Origin)
	defer unlock()

	z, release, err := g.manager.acquire(named, cfg)
	if err != nil {
		return nil, err
	}
	if err := g.checkStanza(named, z, cfg); err != nil {
		release()
		return nil, err
	}

	c := z.claimOf(g)
	if c != nil {
		// The claim that an earlier stanza has made keeps the zone open.
		release()
	} else {
		c = &claim{generation: g, release: release}
		z.claims = append(z.claims, c)
	}
	c.members = append(c.members, member)
	return z, nil
}

// checkStanza returns an error if a stanza of this generation cannot serve a zone.
func (g *Generation) checkStanza(named *namesakes, z *Zone, cfg *Config) error {
	if c := z.claimOf(g); c != nil && !c.members[0].config.agreesWith(cfg) {
		return fmt.Errorf("the stanzas that share %s must agree on history, serial, batch, primary, "+
			"sign, etcd, max_delete, reload and its file", cmp.Or(cfg.Database, cfg.File))
	}
	for _, other := range named.zones.All() {
		if c := other.claimOf(g); c != nil && other != z && c.members[0].config.sharesEtcdLogWith(cfg) {
			return fmt.Errorf("the two zones %s in %s and %s would become one in etcd; "+
				"give each view its own etcd_prefix, or both the same database",
				cfg.Name, other.database, cfg.Database)
		}
	}
	if err := z.checkContent(cfg); err != nil {
		return fmt.Errorf("%s: %w", cfg.Name, err)
	}
	return nil
}

// start puts a zone into service with this generation's settings. Call it only after the generation has
// opened all of its stanzas, and again if a further one claims the zone.
func (g *Generation) start(z *Zone) error {
	named, unlock := g.manager.lockName(z.origin)
	defer unlock()

	c := z.claimOf(g)
	cfg := c.members[0].config
	cfg.label = c.members[0].Label()
	isFreshFromFile := z.pending.file.Zone != nil
	if !z.inService() {
		if err := g.displacePredecessors(named, z); err != nil {
			return err
		}
		if err := z.startWritePath(&cfg); err != nil {
			return err
		}
	}

	// The rules of all stanzas count together, so that none of them is a way around the others.
	for _, member := range c.members {
		cfg.rules = blocks.Merge(cfg.rules, member.numberRules())
	}
	isNewClaim := c.config == nil
	c.config = &cfg
	if err := z.configure(c.config); err != nil {
		return err
	}
	// This is no part of configure, which does nothing for a reload that leaves the settings alone.
	if isNewClaim && !isFreshFromFile {
		z.warnOfIgnoredEdit(c.config)
	}
	return nil
}

// displacePredecessors stops the updates of every zone that a new one is about to replace, because a
// reload has given its name another database or file.
func (g *Generation) displacePredecessors(named *namesakes, z *Zone) error {
	for _, old := range named.zones.All() {
		if old == z || !old.inService() || old.claimOf(g) != nil {
			continue
		}
		if err := old.retire(); err != nil {
			return err
		}
		g.noteDisplaced(old)
	}
	return nil
}

// unclaim undoes claim. If the zone stays open, the newest remaining claim's settings come into force.
func (g *Generation) unclaim(member *Member, z *Zone) {
	_, unlock := g.manager.lockName(z.origin)
	defer unlock()

	c := z.claimOf(g)
	c.members = slices.DeleteFunc(c.members, func(other *Member) bool { return other == member })
	if len(c.members) > 0 {
		return
	}
	z.claims = slices.DeleteFunc(z.claims, func(other *claim) bool { return other == c })
	c.release()

	if len(z.claims) == 0 {
		return
	}
	if newest := z.claims[len(z.claims)-1]; newest.config != nil {
		// This cannot fail for a zone that is in service.
		_ = z.configure(newest.config)
	}
}

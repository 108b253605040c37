package livezone

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/waypost-dns/waypost/internal/number/blocks"
)

// Generation is the zones of one reading of the configuration. It is safe for concurrent use.
type Generation struct {
	manager *Manager
	claims  []*claim // Guarded by manager.mu, as is all of a claim.
}

// A claim is a generation's hold on one zone, however many of its stanzas serve that zone.
type claim struct {
	generation *Generation
	zone       *Zone
	// config is that of the first stanza. The others agree with it on all that is shared.
	config      *Config
	ruleSources []RuleSource
	started     bool
	release     func()
}

// RuleSource returns the rules that one stanza has for a zone with numbers, or nil. It is called when
// the zone starts, since the rules come from other parts of the configuration.
type RuleSource func() *blocks.Rules

// Open returns the zone of a stanza, and keeps it open until the generation is closed. It loads the
// zone unless some stanza of a living generation has done so. It writes nothing.
func (g *Generation) Open(cfg Config, rules RuleSource) (*Zone, error) {
	if cfg.Database != "" && samePath(cfg.Database, cfg.File) {
		return nil, fmt.Errorf("%s cannot be both the zone file and the database", cfg.File)
	}
	g.manager.mu.Lock()
	defer g.manager.mu.Unlock()

	z, release, err := g.manager.acquire(&cfg)
	if err != nil {
		return nil, err
	}
	if err := g.checkStanza(z, &cfg); err != nil {
		release()
		return nil, err
	}

	c := z.claimOf(g)
	if c != nil {
		// The claim that an earlier stanza has made keeps the zone open.
		release()
	} else {
		c = &claim{generation: g, zone: z, config: &cfg, release: release}
		g.claims = append(g.claims, c)
		z.claims = append(z.claims, c)
	}
	c.ruleSources = append(c.ruleSources, rules)
	return z, nil
}

// checkStanza returns an error if a stanza of this generation cannot serve a zone.
func (g *Generation) checkStanza(z *Zone, cfg *Config) error {
	if err := z.checkOrigin(cfg); err != nil {
		return err
	}
	if c := z.claimOf(g); c != nil && !c.config.agreesWith(cfg) {
		return fmt.Errorf("the stanzas that share %s must agree on history, serial, batch, primary, "+
			"sign, etcd, max_delete, reload and its file", cmp.Or(cfg.Database, cfg.File))
	}
	for _, c := range g.claims {
		if c.zone != z && c.config.sharesEtcdLogWith(cfg) {
			return fmt.Errorf("the two zones %s in %s and %s would become one in etcd; "+
				"give each view its own etcd_prefix, or both the same database",
				cfg.Name, c.config.Database, cfg.Database)
		}
	}
	if err := z.checkContent(cfg); err != nil {
		return fmt.Errorf("%s: %w", cfg.Name, err)
	}
	return nil
}

// Start puts a zone into service with this generation's settings. Call it only after the generation
// has opened all of its zones. Further calls for the same zone do nothing.
func (g *Generation) Start(z *Zone) error {
	g.manager.mu.Lock()
	defer g.manager.mu.Unlock()

	c := z.claimOf(g)
	isFreshFromFile := z.pending.file.Zone != nil
	if !z.inService() {
		if err := g.displacePredecessors(z); err != nil {
			return err
		}
		if err := z.startWritePath(c.config); err != nil {
			return err
		}
	}
	if c.started {
		return nil
	}
	c.started = true

	// The rules of all stanzas count together, so that none of them is a way around the others.
	for _, source := range c.ruleSources {
		c.config.rules = blocks.Merge(c.config.rules, source())
	}
	if err := z.configure(c.config); err != nil {
		return err
	}
	// This is no part of configure, which does nothing for a reload that leaves the settings alone.
	if !isFreshFromFile {
		z.work.start(func(ctx context.Context) { z.warnOfIgnoredEdit(ctx, c.config) })
	}
	return nil
}

// displacePredecessors stops the updates of every zone that a new one is about to replace, because a
// reload has given its name another database or file.
func (g *Generation) displacePredecessors(z *Zone) error {
	for _, old := range g.manager.zones.All() {
		if !old.origin.Equal(z.origin) || !old.inService() || old.claimOf(g) != nil {
			continue
		}
		if err := old.retire(); err != nil {
			return err
		}
		old.displacedBy = g
	}
	return nil
}

// Ready reports whether every zone of the generation should get traffic.
func (g *Generation) Ready() bool {
	g.manager.mu.Lock()
	defer g.manager.mu.Unlock()
	return !slices.ContainsFunc(g.claims, func(c *claim) bool { return c.zone.CheckReady() != nil })
}

// Close lets go of the generation's zones. Those that no other generation has are closed.
func (g *Generation) Close() {
	g.manager.mu.Lock()
	defer g.manager.mu.Unlock()

	// If a zone that this generation has displaced is still open, the reload has failed.
	for _, old := range g.manager.zones.All() {
		if old.displacedBy == g {
			old.displacedBy = nil
			old.retired.Store(false)
		}
	}
	for _, c := range slices.Backward(g.claims) {
		c.drop()
	}
	g.claims = nil
}

// drop ends a claim. If the zone stays open, the newest remaining claim's settings come into force.
func (c *claim) drop() {
	z := c.zone
	z.claims = slices.DeleteFunc(z.claims, func(other *claim) bool { return other == c })
	c.release()

	if len(z.claims) == 0 {
		return
	}
	if newest := z.claims[len(z.claims)-1]; newest.started {
		// This cannot fail for a zone that is in service.
		_ = z.configure(newest.config)
	}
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

package dynupdate

import (
	"errors"
	"fmt"
	"strings"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/plugin"

	"github.com/waypost-dns/waypost/internal/host/corefile"
	"github.com/waypost-dns/waypost/internal/livezone"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/catalog"
)

const (
	onErrorStop     = "stop"
	onErrorServfail = "servfail"
)

// parsePattern reads a path, which may have {zone}.
func parsePattern(p corefile.Property) (string, error) {
	path, err := p.Path()
	if err != nil {
		return "", err
	}
	if err := livezone.CheckPattern(path); err != nil {
		return "", p.Errorf("%v", err)
	}
	return path, nil
}

func parseCatalog(p corefile.Property) (zone.Name, error) {
	text, err := p.One()
	if err != nil {
		return "", err
	}
	name, err := zone.ParseName(text)
	if err != nil || name == zone.Root || len(name) > catalog.MaxOrigin {
		return "", p.Errorf("%q cannot be the name of a catalog zone", text)
	}
	return name.Lower(), nil
}

func parseOnError(p corefile.Property) (string, error) {
	choice, err := p.One()
	if err == nil && choice != onErrorStop && choice != onErrorServfail {
		return "", p.Errorf("%q is not %s or %s", choice, onErrorStop, onErrorServfail)
	}
	return choice, err
}

// checkMany finds what is wrong with the properties that are about many zones.
func (cfg *config) checkMany() error {
	hasPlaceholder := func(path string) bool { return strings.Contains(path, livezone.Placeholder) }
	switch {
	case cfg.HasMany() && cfg.Database != "" && !hasPlaceholder(cfg.Database):
		return errors.New("database needs {zone} too, since each zone has its own")
	case !cfg.HasMany() && cfg.Catalog != "":
		return errors.New("catalog needs {zone} in file or database")
	case !cfg.HasMany() && cfg.Signing != nil && hasPlaceholder(cfg.Signing.Dir):
		return errors.New("sign can have {zone} only if file or database has it")
	}
	return nil
}

// checkCatalogIsReached refuses a catalog to publish whose queries would not come to the block.
func (cfg *config) checkCatalogIsReached(c *caddy.Controller) error {
	if cfg.Catalog == "" || blockZones(c).Matches(cfg.Catalog.String()) != "" {
		return nil
	}
	cure := fmt.Sprintf("add it to the zones before the block's brace, and write dynupdate %s", cfg.Name)
	if !cfg.IsSecondary() {
		return fmt.Errorf("no query for the catalog %s comes to this block; %s", cfg.Catalog, cure)
	}
	log.Warningf("No NOTIFY for the catalog %s comes to its block, so new zones will be late; %s", cfg.Catalog, cure)
	return nil
}

// blockZones returns the zones that the block which c is setting up is for.
func blockZones(c *caddy.Controller) plugin.Zones {
	return plugin.OriginsFromArgsOrServerBlock(nil, c.ServerBlockKeys)
}

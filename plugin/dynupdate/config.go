package dynupdate

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/host/corefile"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/livezone"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/update"
)

const (
	day  = 24 * time.Hour
	year = 365 * day

	// defaultMaxUpdateRecords is more than fit in a DNS message.
	defaultMaxUpdateRecords = 10_000

	minReload     = 10 * time.Millisecond
	maxBatchDelay = time.Minute
	maxHistoryAge = 10 * year
)

var (
	repeatableProperties = []string{"allow", "grant", "allow_from", "allow_transfer", "primary", "notify", "etcd"}
	// primaryOnlyProperties are those that make no sense on a secondary.
	primaryOnlyProperties = []string{"serial", "batch", "reload", "max_delete", "sign", "etcd"}
)

// config is one stanza: the settings of its zone, and what may be done to that through its block.
type config struct {
	livezone.Stanza
	// policy has the rules as they are for the stanza's own origin.
	policy update.Policy
	// apexRules has the places in policy of the rules that speak of "the zone", and not of a name.
	apexRules []int
	// onError is what that property says, or empty.
	onError          string
	maxUpdateRecords int
	notify           []xfr.Remote
	transferRules    []transferRule
}

// policyFor returns the rules for one of the stanza's zones.
func (cfg *config) policyFor(origin zone.Name) update.Policy {
	if origin == cfg.Origin {
		return cfg.policy
	}
	policy := slices.Clone(cfg.policy)
	for _, i := range cfg.apexRules {
		policy[i].Name = origin
	}
	return policy
}

// keysOfRules returns the keys that the stanza's rules name, as they are spelled there.
func (cfg *config) keysOfRules() []zone.Name {
	var keys []zone.Name
	for _, rule := range cfg.policy {
		if rule.Key != "" {
			keys = append(keys, rule.Key)
		}
	}
	for _, rule := range cfg.transferRules {
		keys = append(keys, rule.keys...)
	}
	return keys
}

func parse(c *caddy.Controller) (*config, error) {
	c.Next()
	cfg, err := parseZone(c)
	if err != nil {
		return nil, err
	}

	var given []string
	secrets := dnsserver.GetConfig(c).TsigSecret
	err = corefile.Properties(c, repeatableProperties, func(p corefile.Property) error {
		given = append(given, p.Name)
		return cfg.set(p, secrets)
	})
	if err != nil {
		return nil, err
	}
	if err := cfg.check(given); err != nil {
		return nil, c.Err(err.Error())
	}
	cfg.KeepGoing = cfg.onError == onErrorServfail || (cfg.onError == "" && cfg.HasMany())
	if err := cfg.checkCatalogIsReached(c); err != nil {
		return nil, c.Err(err.Error())
	}

	if c.Next() {
		return nil, c.Errf("%v; give each zone a block of its own, or write {zone} in the paths", plugin.ErrOnce)
	}
	return cfg, nil
}

// parseZone reads the stanza's arguments, and returns the default settings for the zone that they name.
func parseZone(c *caddy.Controller) (*config, error) {
	zones, err := corefile.Zones(c, c.RemainingArgs())
	if err != nil {
		return nil, err
	}
	if len(zones) != 1 {
		return nil, c.Errf("name exactly one zone, not %q", zones)
	}
	origin, err := zone.ParseName(zones[0])
	if err != nil {
		return nil, c.Err(err.Error())
	}
	return &config{
		Stanza: livezone.Stanza{Config: livezone.Config{
			Name:   zones[0],
			Origin: origin,
			Dir:    dnsserver.GetConfig(c).Root,
			Limits: zone.DefaultLimits,
		}},
		maxUpdateRecords: defaultMaxUpdateRecords,
	}, nil
}

// set reads one property.
func (cfg *config) set(p corefile.Property, secrets keySecrets) (err error) {
	switch p.Name {
	case "file":
		cfg.File, err = parsePattern(p)
	case "database":
		cfg.Database, err = parsePattern(p)
	case "catalog":
		cfg.Catalog, err = parseCatalog(p)
	case "on_error":
		cfg.onError, err = parseOnError(p)
	case "max_records":
		cfg.Limits.Records, err = p.Count()
	case "max_bytes":
		cfg.Limits.Bytes, err = p.Count()
	case "max_update_records":
		cfg.maxUpdateRecords, err = p.Count()
	case "allow", "grant", "allow_from":
		err = cfg.addRule(p)
	case "allow_transfer":
		var rule transferRule
		rule, err = parseTransferRule(p)
		cfg.transferRules = append(cfg.transferRules, rule)
	case "history":
		cfg.History, err = parseHistory(p)
	case "serial":
		cfg.Writing.Serial, err = parseSerial(p)
	case "batch":
		cfg.Writing.Delay, cfg.Writing.Count, err = parseBatch(p)
	case "reload":
		cfg.Reload, err = p.DurationOrOff(minReload, day)
	case "max_delete":
		cfg.MaxDelete = new(float64)
		*cfg.MaxDelete, err = p.Percent()
	case "sign":
		cfg.Signing, err = parseSign(p, cfg.Origin)
	case "primary":
		cfg.Primaries, err = appendPrimaries(cfg.Primaries, p, secrets)
	case "notify":
		cfg.notify, err = appendNotified(cfg.notify, p, secrets)
	default:
		err = cfg.setEtcd(p)
	}
	return err
}

// check finds what is wrong with the stanza as a whole. Given has the names of its properties.
func (cfg *config) check(given []string) error {
	if cfg.File == "" && !cfg.IsSecondary() && !cfg.HasMany() {
		return errors.New("file is required, or primary for a secondary")
	}
	if err := cfg.checkMany(); err != nil {
		return err
	}
	for _, name := range primaryOnlyProperties {
		if cfg.IsSecondary() && slices.Contains(given, name) {
			return fmt.Errorf("%s cannot go with primary: a secondary makes no changes of its own", name)
		}
	}
	if cfg.MaxDelete != nil && cfg.Reload == 0 {
		return errors.New("max_delete needs reload: it limits hand edits, which are merged only with that")
	}
	if cfg.HasMany() && cfg.Etcd != nil && !slices.Contains(given, "etcd_log") {
		cfg.Etcd.LogBytes = cluster.DefaultLogBytesOfMany
	}
	return cfg.checkEtcd()
}

// parseHistory reads SIZE [AGE].
func parseHistory(p corefile.Property) (journal.HistoryLimits, error) {
	if len(p.Args) < 1 || len(p.Args) > 2 {
		return journal.HistoryLimits{}, p.Errorf("needs SIZE [AGE]")
	}
	size, err := p.Arg(0).Size()
	if err != nil {
		return journal.HistoryLimits{}, err
	}
	// To the journal, 0 means the default. One byte keeps no history either, since no change fits in it.
	history := journal.HistoryLimits{Bytes: max(size, 1)}
	if len(p.Args) == 2 {
		history.Age, err = p.Arg(1).Duration(time.Second, maxHistoryAge)
	}
	return history, err
}

func parseSerial(p corefile.Property) (authority.SerialStyle, error) {
	name, err := p.One()
	if err != nil {
		return 0, err
	}
	switch name {
	case "increment":
		return authority.Increment, nil
	case "unixtime":
		return authority.UnixTime, nil
	case "date":
		return authority.Date, nil
	}
	return 0, p.Errorf("%q is not increment, unixtime or date", name)
}

// parseBatch reads DELAY COUNT.
func parseBatch(p corefile.Property) (delay time.Duration, count int, err error) {
	if len(p.Args) != 2 {
		return 0, 0, p.Errorf("needs DELAY COUNT")
	}
	delay, err = p.Arg(0).Duration(0, maxBatchDelay)
	if err != nil {
		return 0, 0, err
	}
	count, err = p.Arg(1).Count()
	if err != nil {
		return 0, 0, err
	}
	if count > authority.MaxWaiting {
		return 0, 0, p.Errorf("the count is at most %d", authority.MaxWaiting)
	}
	return delay, count, nil
}

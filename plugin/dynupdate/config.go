package dynupdate

import (
	"math"
	"strconv"
	"strings"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/plugin"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/corefile"
	"github.com/waypost-dns/waypost/internal/update"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	defaultMaxRecords = 100_000_000
	defaultMaxBytes   = min(16<<30, math.MaxInt)
	// defaultMaxUpdateRecords is more than fit in a DNS message.
	defaultMaxUpdateRecords = 10_000
)

type config struct {
	zone             string // origin, as CoreDNS writes zone names
	origin           zone.Name
	file, database   string
	policy           update.Policy
	limits           zone.Limits
	maxUpdateRecords int
}

func parse(c *caddy.Controller) (config, error) {
	cfg := config{
		limits:           zone.Limits{Records: defaultMaxRecords, Bytes: defaultMaxBytes},
		maxUpdateRecords: defaultMaxUpdateRecords,
	}
	c.Next()
	zones, err := corefile.Zones(c, c.RemainingArgs())
	if err != nil {
		return cfg, err
	}
	if len(zones) != 1 {
		return cfg, c.Errf("name exactly one zone, not %q", zones)
	}
	if cfg.origin, err = zone.ParseName(zones[0]); err != nil {
		return cfg, c.Err(err.Error())
	}
	cfg.zone = zones[0]

	if err := corefile.Properties(c, []string{"allow"}, cfg.set); err != nil {
		return cfg, err
	}
	if cfg.file == "" {
		return cfg, c.Err("file is required")
	}
	if c.Next() {
		return cfg, c.Errf("%v; give each zone a block of its own", plugin.ErrOnce)
	}
	return cfg, nil
}

func (cfg *config) set(p corefile.Property) (err error) {
	switch p.Name {
	case "file":
		cfg.file, err = p.Path()
	case "database":
		cfg.database, err = p.Path()
	case "max_records":
		cfg.limits.Records, err = p.Count()
	case "max_bytes":
		cfg.limits.Bytes, err = p.Count()
	case "max_update_records":
		cfg.maxUpdateRecords, err = p.Count()
	case "allow":
		var rule update.Rule
		rule, err = parseAllow(p, cfg.origin)
		cfg.policy = append(cfg.policy, rule)
	default:
		err = p.Unknown()
	}
	return err
}

func parseAllow(p corefile.Property, origin zone.Name) (rule update.Rule, err error) {
	if len(p.Args) < 3 {
		return rule, p.Errorf("needs KEY NAME TYPE...")
	}
	key, name, types := p.Args[0], p.Args[1], p.Args[2:]
	if rule.Key, err = zone.ParseName(key); err != nil || key == "*" || key == "@" {
		return rule, p.Errorf("%q is not the name of a key", key)
	}

	switch name {
	case "*":
	case "@":
		rule.Name = origin
	default:
		if rule.Name, err = zone.ParseName(name); err != nil || !rule.Name.Within(origin) {
			return rule, p.Errorf("%q is not a full name in the zone %s", name, origin)
		}
	}

	if len(types) == 1 && types[0] == "*" {
		return rule, nil
	}
	for _, text := range types {
		rrtype := parseType(text)
		if text == "*" {
			return rule, p.Errorf("* must be the only type in its rule")
		}
		if zone.IsMetaType(rrtype) && rrtype != dns.TypeANY || zone.IsSignerType(rrtype) {
			return rule, p.Errorf("%q is not a record type that can be updated", text)
		}
		rule.Types = append(rule.Types, rrtype)
	}
	return rule, nil
}

// parseType reads a mnemonic or the form TYPE123. It returns 0 for anything else.
func parseType(text string) uint16 {
	text = strings.ToUpper(text)
	if digits, ok := strings.CutPrefix(text, "TYPE"); ok {
		if n, err := strconv.ParseUint(digits, 10, 16); err == nil {
			return uint16(n)
		}
	}
	return dns.StringToType[text]
}

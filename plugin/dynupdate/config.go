package dynupdate

import (
	"reflect"
	"slices"
	"time"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/host/corefile"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/replica/secondary"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/update"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

const (
	// defaultMaxUpdateRecords is more than fit in a DNS message.
	defaultMaxUpdateRecords = 10_000

	minReload     = 10 * time.Millisecond
	maxBatchDelay = time.Minute
	maxHistoryAge = 10 * year
)

type config struct {
	zone             string // origin, as CoreDNS writes zone names
	origin           zone.Name
	server           *dnsserver.Config
	file, database   string
	policy           update.Policy
	limits           zone.Limits
	maxUpdateRecords int
	numbers          *blocks.Rules // from enum, once the server starts
	shared
}

// shared is what belongs to the zone, however many stanzas serve it.
type shared struct {
	history   journal.History
	writing   authority.Policy
	reload    time.Duration
	primaries []secondary.Primary
	signing   *signer.Policy  // nil without sign
	etcd      *cluster.Config // nil for the only primary
}

func (cfg *config) source() zonefile.Source {
	return zonefile.Source{Path: cfg.file, Origin: cfg.origin, Limits: cfg.limits, Dir: cfg.server.Root}
}

func (cfg *config) agreesWith(other *config) bool {
	return reflect.DeepEqual(cfg.shared, other.shared) && (cfg.reload == 0 || samePath(cfg.file, other.file))
}

func parse(c *caddy.Controller) (*config, error) {
	server := dnsserver.GetConfig(c)
	cfg := &config{
		server:           server,
		limits:           zone.DefaultLimits,
		maxUpdateRecords: defaultMaxUpdateRecords,
	}
	c.Next()
	zones, err := corefile.Zones(c, c.RemainingArgs())
	if err != nil {
		return nil, err
	}
	if len(zones) != 1 {
		return nil, c.Errf("name exactly one zone, not %q", zones)
	}
	cfg.origin, err = zone.ParseName(zones[0])
	if err != nil {
		return nil, c.Err(err.Error())
	}
	cfg.zone = zones[0]

	var given []string
	err = corefile.Properties(c, []string{"allow", "grant", "allow_from", "primary", "etcd"}, func(p corefile.Property) error {
		given = append(given, p.Name)
		return cfg.set(p, server.TsigSecret)
	})
	if err != nil {
		return nil, err
	}
	if cfg.file == "" && cfg.primaries == nil {
		return nil, c.Err("file is required, or primary for a secondary")
	}
	for _, name := range []string{"serial", "batch", "reload", "sign", "etcd"} {
		if cfg.primaries != nil && slices.Contains(given, name) {
			return nil, c.Errf("%s cannot go with primary: a secondary makes no changes of its own", name)
		}
	}
	if err := cfg.checkEtcd(); err != nil {
		return nil, c.Err(err.Error())
	}
	if c.Next() {
		return nil, c.Errf("%v; give each zone a block of its own", plugin.ErrOnce)
	}
	return cfg, nil
}

func (cfg *config) set(p corefile.Property, secrets map[string]string) (err error) {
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
	case "allow", "grant", "allow_from":
		var rule update.Rule
		rule, err = parseRule(p, cfg.origin)
		cfg.policy = append(cfg.policy, rule)
	case "history":
		cfg.history, err = parseHistory(p)
	case "serial":
		cfg.writing.Serial, err = parseSerial(p)
	case "batch":
		cfg.writing.Delay, cfg.writing.Count, err = parseBatch(p)
	case "reload":
		cfg.reload, err = p.Duration(0, 24*time.Hour)
		if err == nil && cfg.reload > 0 {
			_, err = p.Duration(minReload, 24*time.Hour)
		}
	case "sign":
		cfg.signing, err = parseSign(p, cfg.origin)
	case "primary":
		cfg.primaries, err = appendPrimaries(cfg.primaries, p, secrets)
	default:
		err = cfg.setEtcd(p)
	}
	return err
}

func parseHistory(p corefile.Property) (h journal.History, err error) {
	if len(p.Args) < 1 || len(p.Args) > 2 {
		return h, p.Errorf("needs SIZE [AGE]")
	}
	h.Bytes, err = p.Arg(0).Size()
	if err == nil && len(p.Args) == 2 {
		h.Age, err = p.Arg(1).Duration(time.Second, maxHistoryAge)
	}
	h.Bytes = max(h.Bytes, 1) // no change fits in one byte, and 0 would be the default
	return h, err
}

func parseSerial(p corefile.Property) (authority.SerialStyle, error) {
	name, err := p.One()
	style, known := map[string]authority.SerialStyle{
		"increment": authority.Increment, "unixtime": authority.UnixTime, "date": authority.Date,
	}[name]
	if err == nil && !known {
		err = p.Errorf("%q is not increment, unixtime or date", name)
	}
	return style, err
}

func parseBatch(p corefile.Property) (delay time.Duration, count int, err error) {
	if len(p.Args) != 2 {
		return 0, 0, p.Errorf("needs DELAY COUNT")
	}
	delay, err = p.Arg(0).Duration(0, maxBatchDelay)
	if err != nil {
		return 0, 0, err
	}
	count, err = p.Arg(1).Count()
	if count > authority.MaxWaiting {
		err = p.Errorf("the count is at most %d", authority.MaxWaiting)
	}
	return delay, count, err
}

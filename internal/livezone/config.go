package livezone

import (
	"os"
	"reflect"
	"time"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/replica/secondary"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// Config is what one stanza says about a zone.
type Config struct {
	// Name is the origin as it appears in the log and in metrics.
	Name   string
	Origin zone.Name
	// File is the zone file. A secondary may have none.
	File string
	// Dir is the directory against which the zone file's includes are resolved.
	Dir string
	// Database is empty for a zone that is kept in memory.
	Database string
	Limits   zone.Limits
	// KeepGoing lets the server run although the zone cannot be served.
	KeepGoing bool
	Shared

	// The fields of this group are set only for one of a stanza's many zones.
	isCatalog bool
	// hasOwnFile is set if the zone would be found again by its file alone.
	hasOwnFile bool
	serials    *serialBook
	// pooledAs is the zone's name in metrics, if it has none of its own.
	pooledAs string

	// rules is filled in when the zone starts. It is nil for a zone without numbers.
	rules *blocks.Rules
	// label is filled in then too.
	label Label
}

// Shared is the settings that belong to the zone itself. If several stanzas of one generation serve
// the same zone, they must agree on these.
type Shared struct {
	History journal.HistoryLimits
	Writing authority.Policy
	// Reload is how often to look for an edit of the zone file. 0 is never.
	Reload time.Duration
	// MaxDelete is the percentage of the zone's records that one edit may take. Nil is no limit.
	MaxDelete *float64
	// Primaries makes the zone a secondary, unless it is nil.
	Primaries []secondary.Primary
	// Signing is nil unless this server is to sign the zone.
	Signing *signer.Policy
	// Etcd is nil unless the zone has several primaries.
	Etcd *cluster.Config
}

// IsSecondary reports whether the zone is a copy of another server's.
func (s *Shared) IsSecondary() bool { return s.Primaries != nil }

func (cfg *Config) isOneOfMany() bool { return cfg.serials != nil }

func (cfg *Config) mergesEdits() bool { return cfg.Reload > 0 && cfg.File != "" }

func (cfg *Config) hasBlocks() bool { return cfg.rules.Fingerprint() != 0 }

// keysMayBeInEtcd reports whether the zone's DNSSEC keys can come from other primaries.
func (cfg *Config) keysMayBeInEtcd() bool { return cfg.Etcd != nil && cfg.Etcd.Secret != "" }

func (cfg *Config) source() zonefile.Source {
	return zonefile.Source{Path: cfg.File, Origin: cfg.Origin, Limits: cfg.Limits, Dir: cfg.Dir}
}

// ownChange returns a change that this server makes of its own accord, without its Edit.
func (cfg *Config) ownChange(author string) authority.Change {
	return authority.Change{Who: author, From: "this server", Limits: cfg.Limits}
}

// agreesWith reports whether two stanzas can serve one zone side by side.
func (cfg *Config) agreesWith(other *Config) bool {
	watchSameFile := cfg.Reload == 0 || samePath(cfg.File, other.File)
	return reflect.DeepEqual(cfg.Shared, other.Shared) && watchSameFile
}

// sharesEtcdLogWith reports whether two stanzas would be primaries of one zone.
func (cfg *Config) sharesEtcdLogWith(other *Config) bool {
	if cfg.Etcd == nil || other.Etcd == nil {
		return false
	}
	return cfg.Origin.Equal(other.Origin) && cfg.Etcd.SharesKeysWith(other.Etcd)
}

// needsSameWork reports whether background work that was started for one stanza suits another.
func (cfg *Config) needsSameWork(other *Config) bool {
	return cfg.agreesWith(other) && cfg.source() == other.source() && cfg.label == other.label &&
		reflect.DeepEqual(cfg.rules, other.rules)
}

// samePath reports whether two paths lead to one file, or would once it exists.
func samePath(a, b string) bool {
	if a == b {
		return true
	}
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return os.SameFile(infoA, infoB)
	}
	return absolute(a) == absolute(b)
}

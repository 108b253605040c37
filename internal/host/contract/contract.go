// Package contract has all the ways in which Waypost's plugins reach each other. No plugin imports
// another, or looks one up by its name. A plugin's handler takes on a role by implementing one of these
// interfaces, and others find it in a server block with instance.Find.
//
//	role         taken by            used by
//	ZoneServer   dynupdate           enum, express, portal
//	Numbering    enum                dynupdate, portal
//	Mirrors      mirrorselect        portal
//	Answerer     dynupdate, enum     express
//	Bypassable   dynupdate's front   express
//
// Unless a method says otherwise, it may be called once its plugin has started.
package contract

import (
	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/livezone"
	"github.com/waypost-dns/waypost/internal/mirror/probe"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/zone"
)

// ZoneServer is a plugin that serves zones which can change.
type ZoneServer interface {
	// ZoneOrigin returns the name that all its zones are at or below. It may be called before the plugin has started.
	ZoneOrigin() zone.Name
	// Zones returns the zones.
	Zones() *livezone.Set
}

// Zone is a live zone as one server block has it.
type Zone struct {
	Store
	Origin zone.Name
	// View is the name of the block's view, or empty.
	View string
	// Database is empty for a zone in memory.
	Database string
	Limits   zone.Limits
	// Set and Member are the zone's stanza, and its place in that.
	Set    *livezone.Set
	Member *livezone.Member
	// Secondary is set if the zone is a copy of another server's.
	Secondary bool
	// Signs is set if the zone is signed here.
	Signs bool
	// KeyDir is the directory of the DNSSEC keys, if the zone is signed here.
	KeyDir string
	// Blocks is set if the zone derives the wildcards of number blocks.
	Blocks bool
	// Secondaries has the addresses that get NOTIFY.
	Secondaries []string
	// Etcd is nil unless the zone has several primaries.
	Etcd *cluster.Config
}

// ZoneOf describes a member of a set.
func ZoneOf(set *livezone.Set, member *livezone.Member) Zone {
	cfg := member.Config()
	z := Zone{
		Store:     failedStore{member: member},
		Origin:    cfg.Origin.Lower(),
		View:      set.View(),
		Database:  cfg.Database,
		Limits:    cfg.Limits,
		Set:       set,
		Member:    member,
		Secondary: cfg.IsSecondary(),
		Signs:     cfg.Signing != nil,
		Etcd:      cfg.Etcd,
	}
	if z.Signs {
		z.KeyDir = cfg.Signing.Dir
	}
	if serving := member.Zone(); serving != nil {
		z.Store = serving
		z.Blocks = serving.HasBlocks()
	}
	for _, secondary := range member.Secondaries() {
		z.Secondaries = append(z.Secondaries, secondary.Address)
	}
	return z
}

// A failedStore stands in for a zone that could not be loaded. The member only tells one from another.
type failedStore struct {
	member *livezone.Member
}

func (failedStore) Current() (*authority.Version, error) { return nil, livezone.ErrFailed }
func (failedStore) Apply(authority.Change) error         { return livezone.ErrFailed }
func (failedStore) Backup(string) error                  { return livezone.ErrFailed }

// Store is the data of a Zone. Server blocks that share their data have equal stores.
type Store interface {
	// Current returns the version to answer from, or the reason why there is none.
	Current() (*authority.Version, error)
	// Apply makes a change, and returns once it is durable.
	Apply(authority.Change) error
	// Backup writes a new database file.
	Backup(path string) error
}

// Numbering is a plugin that knows under which names identifiers, such as phone numbers, are kept.
type Numbering interface {
	// Suffixes returns all the parts of the name space that hold identifiers.
	Suffixes() []Suffix
	// IdentifierOfHost reads the identifier in a host name below a dial zone.
	IdentifierOfHost(host string) (e164.Identifier, bool)
	// NumberRules returns the rules for a live zone of the plugin's block, or nil if that zone holds
	// no numbers. It may be called before the plugin has started.
	NumberRules(origin zone.Name) *blocks.Rules
}

// Suffix is the identifiers of a space that start with Prefix, as they are kept below Tree.
type Suffix struct {
	Space  e164.Space
	Tree   string
	Prefix string
	// Region is the country whose national spellings are understood. It may be empty.
	Region string
}

// Mirrors is a plugin that measures addresses.
type Mirrors interface {
	// MirrorTables returns the table of each stanza. Stanzas may share one.
	MirrorTables() []*probe.Table
}

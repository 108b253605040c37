// Package contract has the interfaces through which the portal finds what the other
// plugins of a server hold. Their methods may be called once those have started.
package contract

import (
	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/mirror/probe"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Dynamic is a plugin that serves a zone which can change.
type Dynamic interface{ Live() Zone }

// Zone is such a zone, as one server block has it.
type Zone struct {
	Store
	Origin   zone.Name
	View     string
	Database string // empty for a zone in memory
	Limits   zone.Limits
	// Secondary is set if the zone is a copy, Signs if it is signed here.
	Secondary, Signs, Blocks bool
	// Secondaries is the addresses that get NOTIFY.
	Secondaries []string
	Etcd        *cluster.Config // nil for the only primary
}

// Store is the data of a Zone. Blocks that share their data have equal stores.
type Store interface {
	Current() (*authority.Version, error)
	Apply(authority.Change) error
	// Backup writes a new database file.
	Backup(path string) error
}

// Numbering is a plugin that knows where identifiers have their names.
type Numbering interface {
	Suffixes() []Suffix
	// Dialled reads a host name under a dial zone.
	Dialled(host string) (e164.Identifier, bool)
}

// Suffix is the identifiers of a space that start with Prefix, in a tree.
type Suffix struct {
	Space        e164.Space
	Tree, Prefix string
	Region       string // of national spellings; may be empty
}

// Mirrors is a plugin that measures addresses.
type Mirrors interface{ MirrorTables() []*probe.Table }

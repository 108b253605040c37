// Package livezone has the life of the zones that a server holds: it opens them, starts their
// background work, gives them new settings and closes them. It knows nothing of Corefiles or of
// CoreDNS, and gets its logger and its metrics from outside.
//
// # Call order
//
// A process has one [Manager]. Each reading of the configuration is a [Generation] of it:
//
//  1. [Generation.Open] loads the zones of a stanza as a [Set], and checks that the settings fit them. It
//     writes nothing, so a configuration that is refused later leaves no trace.
//  2. [Set.Start] puts them into service, once the whole configuration has been accepted. It creates or
//     migrates their databases, and starts the work of each one's role.
//  3. [Generation.Close] lets go of all its zones, whether they were started or not.
//
// During a reload two generations are alive. They share one [Zone] for each database, so there is
// only ever one write path. The settings in force are those of the newest generation that has started
// the zone. If a reload fails, closing its generation brings the old settings back.
//
// # Sets
//
// A set has a [Member] for each zone, which keeps its place and tries again if the zone fails
// (recovery.go). A stanza with many zones finds them by the patterns of its paths (pattern.go,
// discovery.go). They also come and go on request (control.go), by a catalog (catalog.go) and through
// etcd (shared.go). All of those go through the set's folder (folder.go).
//
// Locks are taken in the order folder, member, name of the zone.
//
// # Roles
//
// A zone's background work depends on its role, and each role has a file:
//
//	primary.go     the only primary
//	clustered.go   one of several primaries on etcd
//	secondary.go   a copy of another server's zone
//
// Both kinds of primary derive the wildcards of number blocks (rules.go), keep the zone signed
// (signing.go) and merge hand edits of its file (editor.go), unless an edit takes too many records
// (loss.go). Without Reload they only warn of an edit (ignored.go).
package livezone

// Package cluster lets several primaries take updates for one zone, by keeping the order of its
// changes in etcd. It has no consensus of its own. Each batch of changes becomes one step, and a
// step counts once a compare-and-swap in etcd has made it the head.
//
// # Call order
//
// A process has one [Hub]. [Membership.Set] makes a zone a [Member], which follows the other
// primaries in the background, and which the zone's write path asks before each commit. That lasts
// until the next Set, or until [Membership.Leave]. The members with one connection and prefix share a
// session, which has their watch and their lease. A [Directory] lists the zones of a stanza that has many.
//
// # Format, version 1
//
// The keys of a zone start with the prefix, the zone's name and a slash. SEQ counts steps,
// in 16 hexadecimal digits.
//
//	head             JSON of head: the last step, and what holds from it on
//	base             JSON of base: a snapshot, and the step that it is as of
//	log/SEQ          JSON of record, a line feed, and a stream of journal entries
//	blob/SEQ/ID/N    the entries of a step that is too large for that, in gzip
//	image/SEQ/ID/N   a stream of the whole zone, in gzip
//	keys             a nonce, and the JSON of the DNSSEC key files in AES-256-GCM
//	turn/ID          a primary that waits to make a step; the oldest key goes first, and is
//	                 removed if it is not written again within the duration that it holds, if any
//	leader/ROLE/ID   a primary that would do some timed work, with a lease; the oldest does
//
// Two kinds of key follow the prefix directly:
//
//	%news            JSON of news, which every change of a head writes too
//	%zones/TOP/ZONE  empty; the zone is one of the stanza for TOP
//
// The zone is the base and the steps after it. Each step has a random ID and names the ID of the
// one before, so a primary can tell when etcd's history has forked from its own. A seed is a zone
// that some primary has put into etcd from its own disk, and an epoch is the steps that follow from
// one seed.
//
// Each primary's database has the JSON of a mark, which names the last step that it holds.
package cluster

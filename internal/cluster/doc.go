// Package cluster keeps the order of a zone's changes in etcd, for several primaries. It has
// no consensus of its own: a step counts once etcd has swapped the head for it.
//
// # Call order
//
// [Membership.Set] makes a zone a [Member], which follows the others until the next Set.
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
//	turn/ID          a primary that waits to make a step; the oldest key goes first
//	leader/ROLE/ID   a primary that would do some timed work, with a lease; the oldest does
//
// The zone is the base and the steps after it. Each step has a random ID and names that of
// the one before, so a fork shows. An epoch is the steps that follow from one seed, which is
// a zone that some primary has put there from its own disk.
//
// Each database has the JSON of a mark, which names the last step in it.
package cluster

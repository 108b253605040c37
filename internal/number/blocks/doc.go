// Package blocks has the rules of a live zone that holds numbers: its NAPTR records must be usable, and
// its blocks bring the wildcards that make them work. It does no I/O.
//
// The write path calls [Rules.Finish] at the end of each transaction. [Rules.DeriveAll] and
// [Rules.CheckZone] do the same work for a whole zone, when its rules are new. An [Index] tells
// derived wildcards from other records.
//
// # Wildcards
//
// The records of a block are stored at _block below the name of its prefix, and a wildcard answers with
// them. But a wildcard answers only for names that have no closer ancestor in the zone (RFC 4592). So
// each name that exists inside a block, be it only as the start of a ported number, needs a wildcard of
// its own with the block's records:
//
//	_block.4  NAPTR A   the block +4*
//	1.2.4     NAPTR B   the ported number +421
//	*.4       NAPTR A   derived
//	*.2.4     NAPTR A   derived, since 2.4 exists
//
// Nothing marks a wildcard as derived. It is so because a block covers it. A block that names a route is a
// CNAME, and so are its wildcards.
//
// # Stand-ins
//
// No wildcard answers for a name that exists, such as 2.4 above. Where numbers have several lengths, that
// name may be a number too. It then gets a stand-in, which is a CNAME to the block:
//
//	2.4       CNAME _block.4
//
// Its target marks it as derived. Edits do not see it, so that it never keeps a number from getting records.
package blocks

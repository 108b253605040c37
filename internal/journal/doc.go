// Package journal keeps the changes of one zone in order, so that the zone can
// be rebuilt after a restart and secondaries can fetch what they missed.
//
// # Call order
//
// [Open] loads a database, and [Stored.Start] makes it a [Log]; [Create] makes
// one from a zone. [Log.Append] then returns once a batch of entries is durable,
// and [Log.Backward] may run beside it. [Log.Close] comes last. [NewMemory] gives
// a log with the same methods that keeps nothing on disk, and [CreateLater] one that
// keeps nothing there until its first change. A [Shelf] bounds the open files of many logs.
//
// # Parts
//
// This package is the log itself: its commits, its checkpoints and its index. The
// packages below it do not import it:
//
//   - codec turns entries, zones and the state into bytes and back;
//   - boltcheck verifies the pages of a file before bbolt opens it;
//   - stock reads and backs up the database of CoreDNS's own dynupdate;
//   - damage has the error that they all report, which is [ErrDamaged].
//
// # Format, version 3
//
// The database is a bbolt file with three buckets. Integers are big-endian,
// and names are uncompressed wire format.
//
//	waypost      "format" -> version (4)
//	             "state"  -> first (8), last (8), history bytes (8),
//	                         checkpoint id (8), its position (8), its chunks (8),
//	                         source id (8), its chunks (8), expiry (8),
//	                         derivation (4), flags (4), origin,
//	                         marked position (8), mark
//	changes      position (8)            -> entry
//	checkpoints  image id (8), chunk (8) -> RRsets
//
// Every value ends with a CRC-32C (4) of its key and the bytes before the CRC.
//
// Positions count changes from 1. The bucket "changes" has every position from
// first to last.
//
// An image is a whole zone, and the state names up to two. The first is the
// checkpoint: the current zone is that image with the changes after its position
// applied. The second is the source, which is the zone file as it was last loaded.
// The source's id is 0 if it is unknown, and may be the same as the checkpoint's.
// Chunks with any other id belong to an image that is unfinished or has been
// replaced, and mean nothing.
//
// The other fields of the state are these:
//
//   - The expiry is when a secondary's copy runs out, in seconds since 1970, or 0.
//   - The derivation is a fingerprint of the rules that the wildcards of number
//     blocks follow, or 0. If it is not the expected one, they are derived anew.
//   - Flag 1 says that this server has signed the zone.
//   - The mark, which may be empty, is package cluster's note of where the marked
//     position is in etcd.
//
// An entry is
//
//	time (8, nanoseconds since 1970 UTC)
//	number of attributes (1), each: tag (1), length (2), text
//	number of deleted records (4), number of added records (4)
//	old SOA, deleted records, new SOA, added records, as in an IXFR
//
// The tags are 1 for who made the change, 2 from where, 3 why, 4 the id of its request,
// and 5, with no text, that it was urgent. Readers skip other tags.
//
// A chunk is a run of RRsets. The chunks of an image, in order, hold the
// zone in canonical order, but with NSEC3 records and their signatures right
// after the apex. An RRset is
//
//	owner, type (2), TTL (4), length (2), then RDLENGTH and RDATA of each record
//
// The source's chunk 2^64-1 lists the files that it was read from, each as
//
//	length (4), path, SHA-256 (32), type of its last record or 0 (2), that record's owner if any
//
// # Other formats
//
// The state of version 2 ends with the origin. That of version 1 also lacks the
// source, the expiry, the derivation and the flags. Both become version 3 with
// their first commit. The database of CoreDNS's own dynupdate is converted in
// place, after a copy has been made.
//
// # Crashes and damage
//
// bbolt makes a transaction count by writing one sector after all its pages are
// durable, so an interrupted write leaves only unused pages behind. Any fault in
// what is in use is therefore damage, and Open reports it as [ErrDamaged].
package journal

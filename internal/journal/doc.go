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
//   - wal is the write-ahead log;
//   - boltcheck verifies the pages of a file before bbolt opens it;
//   - stock reads and backs up the database of CoreDNS's own dynupdate;
//   - damage has the error that they all report, which is [ErrDamaged].
//
// # Format, version 4
//
// The database is a bbolt file with three buckets. Integers are big-endian,
// and names are uncompressed wire format.
//
//	waypost      "format" -> version (4)
//	             "state"  -> first (8), last (8), history bytes (8),
//	                         checkpoint id (8), its position (8), its chunks (8),
//	                         source id (8), its chunks (8), expiry (8),
//	                         derivation (4), flags (4), log id (8), log offset (8), origin,
//	                         marked position (8), mark
//	changes      position (8)            -> entry
//	checkpoints  image id (8), chunk (8) -> pages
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
//   - The log id, unless it is 0, names a write-ahead log. That may have further changes, after the log offset.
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
// A chunk is the byte 255 and then pages, each after its length (4). The chunks of an image, in order, hold the
// zone as it is in memory: see zone.Snapshot.Pages and package packed.
//
// The source's chunk 2^64-1 lists the files that it was read from, each as
//
//	length (4), path, SHA-256 (32), type of its last record or 0 (2), that record's owner if any
//
// # The write-ahead log
//
// A commit to bbolt takes two flushes, so a busy database commits to a log beside it, which takes one. A record of
// the log is a batch: its mark, which may be empty, and then its entries, each after its length (4). Every commit to
// bbolt also stores all that only the log has.
//
// The log's file is durable before the state names it, and it takes records only after that. When the database is
// idle or closes, a commit names no log any more, and the file is deleted. A database whose state names a log does
// not open without it.
//
// # Other formats
//
// The state of version 3 lacks the log's id and offset, and that of version 2 also ends with the origin. That of
// version 1 also lacks the source, the expiry, the derivation and the flags. All become version 4 with their first
// commit. The database of CoreDNS's own dynupdate is converted in place, after a copy has been made.
//
// An image that one of those versions has written stays as it is until it is replaced. Its chunks are runs of
// RRsets in canonical order, but with NSEC3 records and their signatures right after the apex. Zones go through etcd
// in that form too. An RRset is
//
//	owner, type (2), TTL (4), length (2), then RDLENGTH and RDATA of each record
//
// # Crashes and damage
//
// bbolt makes a transaction count by writing one sector after all its pages are
// durable, so an interrupted write leaves only unused pages behind. Any fault in
// what is in use is therefore damage, and Open reports it as [ErrDamaged].
package journal

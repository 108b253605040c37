// Package journal keeps the changes of one zone in order, so that the zone can
// be rebuilt after a restart and secondaries can fetch what they missed.
//
// # Call order
//
// [Open] loads a database and returns the zone in it; [Create] makes one from a
// zone. [Log.Append] then returns once a batch of entries is durable, and
// [Log.Backward] may run beside it. [Log.Close] comes last. [NewMemory] gives a
// log with the same methods that keeps nothing on disk.
//
// # Format, version 1
//
// The database is a bbolt file with three buckets. Integers are big-endian,
// and names are uncompressed wire format.
//
//	waypost      "format" -> version (4)
//	             "state"  -> first (8), last (8), history bytes (8),
//	                         checkpoint id (8), its position (8), its chunks (8), origin
//	changes      position (8)                 -> entry
//	checkpoints  checkpoint id (8), chunk (8) -> RRsets
//
// Every value ends with a CRC-32C (4) of its key and the bytes before the CRC.
//
// Positions count changes from 1. The bucket "changes" has every position from
// first to last. The zone is the checkpoint that the state names, followed by
// the changes after the checkpoint's position. Chunks with another id belong to
// a checkpoint that is unfinished or replaced, and mean nothing.
//
// An entry is
//
//	time (8, nanoseconds since 1970 UTC)
//	number of attributes (1), each: tag (1), length (2), text
//	number of deleted records (4), number of added records (4)
//	old SOA, deleted records, new SOA, added records, as in an IXFR
//
// Tag 1 is who made the change and tag 2 is from where. Readers skip other tags.
//
// A chunk is a run of RRsets. The chunks of a checkpoint, in order, hold the
// zone in canonical order. An RRset is
//
//	owner, type (2), TTL (4), length (2), then RDLENGTH and RDATA of each record
//
// # Crashes and damage
//
// bbolt makes a transaction count by writing one sector after all its pages are
// durable, so an interrupted write leaves only unused pages behind. Any fault in
// what is in use is therefore damage, and Open reports it as [ErrDamaged].
package journal

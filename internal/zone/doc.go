// Package zone holds the contents of one DNS zone of class IN. It does no I/O.
//
// A [Snapshot] is one immutable version of a zone. It is made by a [Builder]
// (records in any order), by a [Loader] (RRsets in canonical order), or from an
// earlier snapshot by a [Txn], which also yields the [Diff] between the two.
// Any number of goroutines may read a snapshot while a transaction runs.
//
// Names and RDATA are uncompressed wire bytes held in strings, so that reading
// them copies nothing and no reader can change them.
package zone

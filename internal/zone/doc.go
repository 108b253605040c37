// Package zone holds the contents of one DNS zone of class IN. It does no I/O.
//
// A [Snapshot] is one immutable version of a zone. It is made by a [Builder] from records in any
// order, by a [Loader] from RRsets in canonical order, or from an earlier snapshot by a [Txn],
// which also yields the [Diff] between the two. [Snapshot.Lookup] answers a query. Any number of
// goroutines may read a snapshot while a transaction runs.
//
// Names and RDATA are uncompressed wire bytes held in strings, so that reading them copies nothing
// and no reader can change them. [FromRR] and [Record.RR] convert from and to the types of
// miekg/dns.
//
// # Storage
//
// A snapshot is a packed.Map with one entry for each name that has records (index.go). The entry's
// key is the name in a form whose byte order is canonical order (key.go), and its value is the
// name's RRsets, packed into one string (node.go). [Snapshot.Pages] and [PageReader] save and load
// a zone in that form.
//
// # Sub-packages
//
//   - rdata knows the data of each record type, as text and as bytes.
//   - message reads transfers and updates, and keeps the bytes of their records.
//   - zonefile reads and writes master files, and is the only one of them that does I/O.
//   - update applies a dynamic update (RFC 2136) to a transaction, and decides who may send it.
//   - merge applies a hand edit of the zone file to a zone that has had updates since.
//   - zonetest makes zones from text and back, for tests.
package zone

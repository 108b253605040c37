// Package codec turns the values that a journal stores into bytes and back. It knows nothing of
// the database that holds them. The comment of package journal describes the format.
//
// There are five kinds of value:
//
//   - an [Entry], which is one change of a zone: [EncodeEntry] and [DecodeEntry];
//   - a chunk, which is a piece of a whole zone: [PageChunks] or [Chunks], and [ImageReader];
//   - a [Commit], which is a record of the write-ahead log: [Commit.Encode] and [DecodeCommit];
//   - the list of files that a zone was read from: [EncodeParts] and [DecodeParts];
//   - the [State], which says which of the other values count: [State.Encode] and [DecodeState].
//
// In a database, each value has a checksum, which [Seal] adds and [Unseal] checks. Between
// servers, entries and chunks travel as a stream: see [WriteEntries] and [WriteZone].
//
// The decoders accept any input. What they return points into the string that they were given.
package codec

// Package wal is a write-ahead log that makes a record durable with one write and one flush.
//
// # Call order
//
// [Create] makes an empty log. [Log.Append] adds records, and [Log.Close] comes last. After a crash, [Read] gives
// the records back. The caller keeps the log's ID elsewhere, with the [Offset] up to which it no longer needs the
// records, whose room is then used again.
//
// # Format, version 1
//
// The file is written in full when it is made, so a flush never has to change its size or find it room. It is a
// header block and then a ring, in blocks of 4,096 bytes. Integers are big-endian. The header is
//
//	"waypost log 1\n" | ID (8)
//
// A record starts a block, so writing it cannot harm the one before, and does not wrap round the ring's end. It is
//
//	CRC-32C of the rest (4) | ID (8) | offset after the record before (8) | length (4) | payload
//
// # Crashes and damage
//
// The records form a chain by their offsets. A crash may tear only the last, which was not acknowledged. So a
// record that the chain does not reach shows damage. Damage to the very last record looks like such a tear.
package wal

// Package rdata knows the data of each record type: how it is written in a zone file, and which bytes
// are well formed. It follows BIND 9.18, and a differential test holds it to that.
//
// [Parser.Parse] turns words into bytes, and [Check] judges bytes. Both work from the one table in
// types.go, which lists the fields of each type. To add a type, add a line there.
//
// # Errors and objections
//
// What has no clear meaning is an error. What has one, but is refused by BIND, is accepted with an
// objection: a text string of over 255 bytes, for example, is split. The caller decides what an
// objection costs. A zone file gets a warning, and an update is refused.
//
// Domain names are strings in uncompressed wire format.
package rdata

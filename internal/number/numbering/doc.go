// Package numbering holds number tables: which NAPTR records answer for a phone
// number or another identifier, when entries are single numbers, blocks and ranges that may overlap.
//
// [Load] reads CSV files into an immutable [Table], and [Watch] reloads them.
// [Table.Entries] and [Export] take a table into a zone and out of it.
package numbering

// Package numbering holds number tables: which NAPTR records answer for a phone
// number, when entries are single numbers, blocks and ranges that may overlap.
//
// [Load] reads CSV files into an immutable [Table], and [Watch] reloads them.
package numbering

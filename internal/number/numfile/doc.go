// Package numfile reads and writes number tables: CSV files with one row of a numbering plan a line.
//
// [Load] reads files into an immutable [Table], and [Watch] loads them again after each edit. [Export]
// writes the numbers and blocks of a zone as such a file.
//
// Loading has three stages. A sheet (sheet.go) finds a file's header and turns its lines into rows. The
// loader checks each row and makes its records (rows.go), and hands those to the builder of an index
// (load.go).
package numfile

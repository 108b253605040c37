// Package numfile reads and writes number tables: CSV files with one row of a numbering plan a line.
//
// [Load] reads files into an immutable [Table], and [Watch] loads them again after each edit. [Export]
// writes the numbers, blocks and routes of a zone as such a file.
//
// Loading has four stages:
//
//  1. The file is unpacked (unpack.go), and its first lines tell its delimiter and its columns (header.go,
//     firstrow.go). A [Layout] has the templates that make our columns from other ones. If the file does not
//     fit, the error suggests a layout (suggest.go).
//  2. A sheet splits each line (fields.go), and fills a row by the templates (sheet.go, template.go).
//  3. The loader checks each row and makes its records (rows.go), and checks how the file ends (ending.go).
//  4. The builder of an index joins the records of all files (load.go).
package numfile

// Package replica groups the ways in which a zone's records travel between servers over DNS.
//
//   - xfr has both ends of AXFR and IXFR, and decides when to send NOTIFY.
//   - secondary keeps a copy fresh, chooses among its primaries, and forwards updates.
//   - importer sends a number table to a live zone as updates.
package replica

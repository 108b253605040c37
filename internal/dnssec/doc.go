// Package dnssec groups the signing of zones.
//
//   - keyring reads and writes the key files of a zone.
//   - signer signs changes and whole zones, renews signatures and rolls keys.
package dnssec

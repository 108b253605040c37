// Package accounts keeps the portal's own data: holders' accounts, API tokens, sessions, the receipts
// of requests that may be retried, and the audit trail.
//
// [Open] returns a [Store]. A [View] reads it as of one moment, and [Store.Update] changes it through a [Tx].
//
// # Format, version 1
//
// The store is a zone that no listener serves, portal.invalid., in a database of package journal. So it
// has that package's checksums and backups, and can be shared through etcd. Each value is one record of
// type 65280, whose data is the JSON of its Go type:
//
//	@                          {"format": 1}
//	KIND.PATH.SCHEME.account   Account; KIND is "number" or "block"
//	KIND.PATH.SCHEME.DATE.due  the subject of the account that is validated until DATE
//	ID.token                   Token
//	ID.limited                 Token that is read-only or expires
//	KEY.event                  Event; KEY is its number with all bits inverted, in hexadecimal
//	ring                       how many events there have been
//	CLASS.ring                 how many of those were of a class, "change" or "failure"
//	PLACE.CLASS.ring           the number of the event that has a place among the kept ones of its class
//	HASH.session               Session
//	HASH.receipt               Receipt
//
// No password, token or session cookie is stored, only its hash.
package accounts

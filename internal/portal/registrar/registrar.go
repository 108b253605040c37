// Package registrar has the operations behind the portal's pages and its API, and the rules on who may
// ask for them. It knows nothing of HTTP.
//
// A [Registrar] works on the live zones of one server instance, and on a store of accounts. Each of its
// operations takes the [Actor] who asks, and fails with [ErrScope] if that one lacks the right. The
// exception is [Registrar.Lookup], which shows only what the DNS shows anyone.
//
// The functions that read a whole zone, such as [Zone.Records] and [History], take no actor. A request
// must get their zone from [Registrar.Zone], which makes the check.
//
// A failure that a client may be told of is an [*Error]. [Explain] makes one of any other.
package registrar

import (
	"time"

	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
)

// Registrar works on the zones of one server instance. Once its fields are set and its zones added, it
// is safe for concurrent use.
type Registrar struct {
	Accounts *accounts.Store
	// Validation is how long a holder's ownership counts as validated, unless a date is given. With 0,
	// it is six months.
	Validation time.Duration
	// Now is the clock.
	Now func() time.Time
	// Suffixes says where identifiers have their names. It must be set before any zone is added.
	Suffixes []contract.Suffix

	directory directory
}

// timestamp returns the time of the clock in the form that accounts and tokens store.
func (r *Registrar) timestamp() time.Time {
	return r.Now().UTC().Truncate(time.Second)
}

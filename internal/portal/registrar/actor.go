package registrar

import (
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
)

// A role is the kind of rights that an actor has.
type role uint8

const (
	// nobody may do nothing.
	nobody role = iota
	// staff has shown a token, and may do all that lies within the token's scope.
	staff
	// holder has signed in to an account, and may change its password and the services of its number.
	holder
)

// Actor is who asks for an operation, with the circumstances of the request. Only [AsToken] and
// [Registrar.AsHolder] make an actor that has rights. The zero value may do nothing.
type Actor struct {
	// Who, From and Why go into a zone's history: the actor's name, its address and its reason.
	Who  string
	From string
	Why  string
	// Urgent makes a change of a zone wait for no batch to fill.
	Urgent bool

	// Key is a hash of the actor's secret and of the request's idempotency key, or empty if the request
	// has none. Of several requests with one Key, only the first takes effect.
	Key accounts.Hash
	// Request is a hash of all that is asked for. It tells a retry from another use of the same Key.
	Request accounts.Hash

	role  role
	scope accounts.Scope
	// isNarrowed is set if the scope has a zone only because the request has chosen one.
	isNarrowed bool
	isReadOnly bool
	account    *accounts.Account // That of a holder, as it was when the request came.
}

// AsToken returns the actor who has shown a token. The caller must have verified the token.
func AsToken(token accounts.Token) Actor {
	return Actor{Who: "token " + token.Name, role: staff, scope: token.Scope, isReadOnly: token.ReadOnly}
}

// AsHolder returns the actor who holds an account. The caller must have verified the password.
func (r *Registrar) AsHolder(account accounts.Account) Actor {
	a := Actor{Who: "holder " + account.Subject.String(), role: holder, account: &account}
	// If the account's zone has been split or renamed, the holder follows the number to its new zone.
	if r.findZone(account.Zone) != nil {
		a.scope.Zone = account.Zone
	}
	return a
}

// Narrow limits an actor to one of its zones, which chooses between zones that could hold the same
// number. With an empty ID, the actor stays as it is.
func (r *Registrar) Narrow(a Actor, zoneID string) (Actor, error) {
	if a.role == nobody {
		return a, ErrScope
	}
	if zoneID == "" {
		return a, nil
	}
	z, err := r.zoneInScope(a, zoneID)
	if err != nil {
		return a, err
	}
	a.isNarrowed = a.isNarrowed || a.scope.Zone == ""
	a.scope.Zone = z.ID
	return a, nil
}

// Holder returns the account of an actor who holds one, and nil for any other actor.
func (a Actor) Holder() *accounts.Account { return a.account }

// IsStaff reports whether the actor has shown a token, however limited.
func (a Actor) IsStaff() bool { return a.role == staff }

// MayWrite reports whether the actor may change anything at all.
func (a Actor) MayWrite() bool { return a.role != nobody && !a.isReadOnly }

// OwnsZones reports whether the actor may work on whole zones, and not only on some of their numbers.
func (a Actor) OwnsZones() bool { return a.IsStaff() && a.scope.Prefix.IsZero() }

// Unlimited reports whether the actor may do everything, in every zone.
func (a Actor) Unlimited() bool { return a.OwnsZones() && a.scope.Zone == "" }

// reachesZone reports whether the actor may do anything at all in a zone.
func (a Actor) reachesZone(id string) bool {
	return a.role != nobody && (a.scope.Zone == "" || a.scope.Zone == id)
}

// ownsZone reports whether the actor may read and change all of a zone.
func (a Actor) ownsZone(z *Zone) bool {
	return a.OwnsZones() && a.reachesZone(z.ID)
}

// reaches reports whether the actor may work on a number or a block, in the zones that it reaches.
func (a Actor) reaches(s numplan.Subject) bool {
	switch a.role {
	case staff:
		return inBlock(s, a.scope.Prefix)
	case holder:
		return s == a.account.Subject
	default:
		return false
	}
}

// listablePart returns the part of a block whose numbers and accounts the actor may list. The zero
// block stands for everything.
func (a Actor) listablePart(block numplan.Subject) (numplan.Subject, error) {
	switch {
	case !a.IsStaff():
		return numplan.Subject{}, ErrScope
	case inBlock(block, a.scope.Prefix):
		return block, nil
	case inBlock(a.scope.Prefix, block):
		return a.scope.Prefix, nil
	default:
		return numplan.Subject{}, ErrScope
	}
}

// inBlock is like Subject.Within, but takes the zero value for the block of all identifiers.
func inBlock(s, block numplan.Subject) bool {
	return block.IsZero() || s.Within(block)
}

// checkHolderIsCurrent returns an error if the actor is a holder whose account has since been removed
// or given another password, or whose validation has lapsed.
func (r *Registrar) checkHolderIsCurrent(a Actor) error {
	if a.role != holder {
		return nil
	}
	current, err := a.currentAccount(r.Accounts.View())
	if err != nil {
		return err
	}
	if !current.Validated(r.Now()) {
		return Errorf(Lapsed, "the ownership of %s was validated until %s", current.Subject, current.ValidUntil)
	}
	return nil
}

// currentAccount returns a holder's account as a view has it, if the holder's password is still in force.
func (a Actor) currentAccount(v accounts.View) (accounts.Account, error) {
	current, found := v.Account(a.account.Subject)
	if !found || current.Password != a.account.Password {
		return accounts.Account{}, ErrScope
	}
	return current, nil
}

package accounts

import (
	"fmt"
	"iter"
	"strconv"
	"time"

	"github.com/waypost-dns/waypost/internal/zone"
)

// The trail keeps the latest so many events of each class. Anyone can cause a failure, so those have a limit
// of their own, and push out nothing else.
const (
	MaxChangeEvents  = 100_000
	MaxFailureEvents = 20_000
)

// Action is a kind of event. Its text is part of the API.
type Action string

// The kinds of event.
const (
	SignedIn        Action = "signed_in"
	SignedOut       Action = "signed_out"
	SignInFailed    Action = "sign_in_failed"
	TokenCreated    Action = "token_created"
	TokenRevoked    Action = "token_revoked"
	AccountCreated  Action = "account_created"
	AccountChanged  Action = "account_changed"
	AccountRemoved  Action = "account_removed"
	PasswordChanged Action = "password_changed"
	ZoneCreated     Action = "zone_created"
	ZoneWithdrawn   Action = "zone_withdrawn"
	BackupTaken     Action = "backup_taken"
)

// Actions lists all kinds of event.
var Actions = []Action{
	SignedIn, SignedOut, SignInFailed, TokenCreated, TokenRevoked, AccountCreated, AccountChanged, AccountRemoved,
	PasswordChanged, ZoneCreated, ZoneWithdrawn, BackupTaken,
}

// Event is one entry of the audit trail. It has no secret.
type Event struct {
	// Number counts the events, from 1.
	Number uint64    `json:"number"`
	Time   time.Time `json:"time"`
	Action Action    `json:"action"`
	// Who is empty for someone who is not known, and From is the address.
	Who  string `json:"who"`
	From string `json:"from"`
	// What names the token, the account or the zone.
	What string `json:"what"`
}

// eventKey returns a label by which later events sort first.
func eventKey(number uint64) string { return fmt.Sprintf("%016x", ^number) }

func eventName(number uint64) zone.Name { return nameOf(eventLabel, eventKey(number)) }

// Note adds an event to the trail, and gives it its number.
func (tx *Tx) Note(e Event) {
	if e.Action == SignInFailed {
		tx.noteInRing(e, "failure", MaxFailureEvents)
	} else {
		tx.noteInRing(e, "change", MaxChangeEvents)
	}
}

// noteInRing adds an event in the place of the oldest of its class, once that has so many.
func (tx *Tx) noteInRing(e Event, class string, limit uint64) {
	e.Number = tx.count(nameOf(ringLabel))
	place := nameOf(ringLabel, class, strconv.FormatUint(tx.count(nameOf(ringLabel, class))%limit, 10))
	if oldest, isTaken := get[uint64](tx.View(), place); isTaken {
		tx.delete(eventName(oldest))
	}
	put(tx, place, e.Number)
	put(tx, eventName(e.Number), e)
}

// count raises the counter at a name, and returns its new value.
func (tx *Tx) count(name zone.Name) uint64 {
	count, _ := get[uint64](tx.View(), name)
	put(tx, name, count+1)
	return count + 1
}

// Events yields the trail from the event with a number back in time.
func (v View) Events(latest uint64) iter.Seq[Event] {
	return func(yield func(Event) bool) {
		for _, event := range scan[Event](v, eventLabel, eventKey(latest)) {
			if !yield(event) {
				return
			}
		}
	}
}

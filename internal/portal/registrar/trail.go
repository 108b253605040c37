package registrar

import (
	"math"
	"strconv"
	"strings"

	"github.com/waypost-dns/waypost/internal/portal/accounts"
)

// maxScannedEvents is like maxScannedAccounts.
const maxScannedEvents = 50_000

// note adds what an actor does in a transaction to the trail.
func (r *Registrar) note(tx *accounts.Tx, a Actor, action accounts.Action, what string) {
	tx.Note(accounts.Event{Time: r.timestamp(), Action: action, Who: a.Who, From: a.From, What: what})
}

// noteAlone is note for what an actor has done outside the accounts. That stays done if this fails.
func (r *Registrar) noteAlone(a Actor, action accounts.Action, what string) {
	_ = r.Accounts.Update(func(tx *accounts.Tx) error {
		r.note(tx, a, action, what)
		return nil
	})
}

// TrailFilter chooses events. The zero value takes all.
type TrailFilter struct {
	Action accounts.Action
	// Text takes those that have it in their actor, address or object.
	Text string
}

// Trail returns a page of the events that a filter chooses, newest first, and the cursor of the next page.
func (r *Registrar) Trail(a Actor, f TrailFilter, page Page) (found []accounts.Event, next string, err error) {
	if !a.Unlimited() {
		return nil, "", ErrScope
	}
	latest := uint64(math.MaxUint64)
	if page.Cursor != "" {
		latest, err = strconv.ParseUint(page.Cursor, 10, 64)
		if err != nil {
			return nil, "", errCursor
		}
	}

	text := foldForSearch(f.Text)
	scanned := 0
	for event := range r.Accounts.View().Events(latest) {
		if scanned == maxScannedEvents || len(found) == page.Limit {
			return found, strconv.FormatUint(event.Number, 10), nil
		}
		scanned++
		mentions := text == "" || strings.Contains(foldForSearch(event.Who+"\n"+event.From+"\n"+event.What), text)
		if mentions && (f.Action == "" || f.Action == event.Action) {
			found = append(found, event)
		}
	}
	return found, "", nil
}

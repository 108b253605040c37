package accounts

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestFailuresPushOutOnlyFailures(t *testing.T) {
	s, err := Open("", nil)
	lab.Check(t, err)
	lab.Check(t, s.Update(func(tx *Tx) error {
		tx.noteInRing(Event{What: "token"}, "change", 2)
		for i := range 10 {
			tx.noteInRing(Event{What: fmt.Sprint(i)}, "failure", 3)
		}
		return nil
	}))
	var got []string
	for event := range s.View().Events(math.MaxUint64) {
		got = append(got, fmt.Sprint(event.Number, ":", event.What))
	}
	lab.Equal(t, "the trail", got, []string{"11:9", "10:8", "9:7", "1:token"})
}

func TestTheTrailAndLimitedTokensOfFormat1Open(t *testing.T) {
	then := time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	s, err := Open(lab.Fixture(t, "format-1-trail.db"), nil)
	lab.Check(t, err)
	t.Cleanup(func() { lab.Check(t, s.Close()) })
	token, _ := s.View().TokenOf("wp_fixturetokenfixturetoken")
	lab.Equal(t, "the token's limits", []bool{token.ReadOnly, token.Expires.Equal(then)}, []bool{true, true})

	lab.Check(t, s.Update(func(tx *Tx) error {
		tx.Note(Event{Time: then, Action: SignedOut})
		return nil
	}))
	var got []Event
	for event := range s.View().Events(math.MaxUint64) {
		got = append(got, event)
	}
	lab.Equal(t, "the trail", got, []Event{
		{Number: 3, Time: then, Action: SignedOut},
		{Number: 2, Time: then, Action: SignInFailed, From: "::1", What: "holder +420222745111"},
		{Number: 1, Time: then, Action: TokenCreated, Who: "token admin", From: "::1", What: "audit"},
	})
}

package recent

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/waypost-dns/waypost/internal/lab"
)

var (
	errFinal   = errors.New("final")
	errPassing = errors.New("passing")
)

func newCalls() *Calls[int] {
	return &Calls[int]{Keep: 5 * time.Second, Limit: 2, IsFinal: func(err error) bool { return errors.Is(err, errFinal) }}
}

func TestWhichRequestsAreCopies(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		calls := newCalls()
		for i, step := range []struct {
			pause   time.Duration
			id      int
			content string
			outcome error
			isCopy  bool
		}{
			{id: 1, content: "add"},
			{id: 1, content: "add", pause: 4 * time.Second, isCopy: true},
			{id: 1, content: "add", pause: 2 * time.Second},
			{id: 1, content: "delete"},
			{id: 1, content: "add"},
			{id: 2, content: "add", outcome: errPassing},
			{id: 2, content: "add", outcome: errFinal},
			{id: 2, content: "add", outcome: errFinal, isCopy: true},
			{id: 3}, {id: 4}, {id: 5}, {id: 6},
			{id: 4, isCopy: true},
			{id: 2, content: "add"},
		} {
			time.Sleep(step.pause)
			ran := false
			err := calls.Do(step.id, step.content, func() error {
				ran = true
				return step.outcome
			})
			if ran == step.isCopy || !errors.Is(err, step.outcome) {
				t.Errorf("step %d: has run: %t; error: %v", i, ran, err)
			}
		}
	})
}

func TestACopyWaitsForTheFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		calls := newCalls()
		runs := 0
		outcomes := make(chan error)
		for range 2 {
			go func() {
				err := calls.Do(1, "add", func() error {
					runs++
					time.Sleep(time.Minute)
					return errPassing
				})
				outcomes <- err
			}()
		}
		lab.Equal(t, "the outcomes", []error{<-outcomes, <-outcomes}, []error{errPassing, errPassing})
		lab.Equal(t, "the runs", runs, 1)
	})
}

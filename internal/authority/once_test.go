package authority

import (
	"errors"
	"testing"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/lab"
)

func TestARequestIsAppliedOnce(t *testing.T) {
	onSlowDisk(t, func(t *testing.T, z *Zone, disk *slowDisk) {
		attempt := func(name string, retry bool) Change {
			c := adding(t, name)
			c.Once = Once{ID: "request", Since: 1, Retry: retry}
			return c
		}
		repeated := func(err error) bool {
			repeat, ok := errors.AsType[*RepeatError](err)
			return ok && repeat.Entry.Diff.To.Serial() == 3
		}
		other := submit(z, adding(t, "other"))
		first, inItsBatch := submit(z, attempt("a", false)), submit(z, attempt("b", true))
		disk.outcome <- nil
		disk.outcome <- nil
		lab.Check(t, errors.Join(<-other, <-first))
		if same, later := <-inItsBatch, z.Apply(attempt("c", true)); !repeated(same) || !repeated(later) {
			t.Errorf("the retries give %v and %v", same, later)
		}

		z.Log().SetHistoryLimits(journal.HistoryLimits{Bytes: 1})
		other = submit(z, adding(t, "trims"))
		disk.outcome <- nil
		lab.Check(t, <-other)
		if err := z.Apply(attempt("d", true)); !errors.Is(err, ErrForgotten) || z.Current().Serial() != 4 {
			t.Errorf("with no history, a retry gives %v", err)
		}
	})
}

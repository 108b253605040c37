package authority

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

func editWithABug(txn *zone.Txn) error {
	txn.DeleteRRset(zt.Origin, txn.SOA().Type)
	panic("a bug")
}

func TestAPanicIsLoggedWithItsStackAndTheZoneGoesOn(t *testing.T) {
	log := new(lab.Logger)
	z := New(zt.Zone(t, ""), journal.NewMemory(zonefile.File{}, journal.Options{}), Observer{Log: log})

	err := z.Apply(Change{Edit: editWithABug})
	lab.Equal(t, "it is ErrPanic", errors.Is(err, ErrPanic), true)
	lab.Equal(t, "the error", fmt.Sprint(err), "internal error: a bug")

	lines := log.Lines()
	lab.Equal(t, "the count of log lines", len(lines), 1)
	headline, stack, _ := strings.Cut(lines[0], "\n")
	lab.Equal(t, "the log", headline, "ERROR: A change of test. has panicked: a bug")
	if !strings.Contains(stack, "authority.editWithABug(") {
		t.Errorf("the stack does not name the function that has panicked:\n%s", stack)
	}

	lab.Check(t, z.Apply(adding(t, "after")))
	lab.Check(t, z.Close())
	want := zt.Edit(t, zt.Zone(t, ""), "", "after TXT x").Snapshot()
	lab.Equal(t, "the zone", zt.Text(zt.All(z.Current().Snapshot)...), zt.Text(zt.All(want)...))
}

package authority

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

func TestSerialStyles(t *testing.T) {
	now := time.Date(2026, 3, 4, 23, 30, 0, 0, time.FixedZone("", -3600))
	for _, c := range []struct {
		style     SerialStyle
		old, want uint32
	}{
		{Increment, 4_000_000_000, 4_000_000_001},
		{UnixTime, 7, 1772670600}, {UnixTime, 1772670600, 1772670601}, {UnixTime, 2026010100, 2026010101},
		{Date, 7, 2026030500}, {Date, 2026030500, 2026030501}, {Date, 2026030599, 2026030600},
	} {
		if got := c.style.next(c.old, now); got != c.want {
			t.Errorf("%+v gives %d", c, got)
		}
	}
}

func TestABatchEndsWithItsDelayOrItsCount(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var commits []string
		start := time.Now()
		z := New(zt.Zone(t, ""), journal.NewMemory(zonefile.File{}, journal.Options{}), Observer{OnCommit: func(c Commit) {
			commits = append(commits, fmt.Sprint(c.Changes, " at ", time.Since(start)))
		}})
		z.SetPolicy(Policy{Delay: 10 * time.Second, Count: 3})
		var results []<-chan error
		for i, wait := range []time.Duration{0, 1, 1, 1, 9, 20, 1, 1} {
			time.Sleep(wait * time.Second)
			c := adding(t, fmt.Sprint("n", i))
			c.Urgent = i == 6
			results = append(results, submit(z, c))
			if i == 4 && (len(results[3]) > 0 || z.Current().Serial() != 4) {
				t.Error("a change was acknowledged or published before its batch was committed")
			}
		}
		lab.Check(t, z.Close())
		for _, result := range results {
			lab.Check(t, <-result)
		}
		if got := strings.Join(commits, ", "); got != "3 at 2s, 2 at 13s, 2 at 33s, 1 at 34s" {
			t.Error(got)
		}
	})
}

func TestCopiesAreTakenWholeOrNotAtAll(t *testing.T) {
	first := zt.Zone(t, "a TXT x")
	z := New(first, journal.NewMemory(zonefile.File{}, journal.Options{}), Observer{})
	second := zt.Edit(t, first, "", "b TXT x")
	third := zt.Edit(t, second.Snapshot(), "a TXT x", "")
	for _, bad := range []zone.Diff{
		{From: third.Diff().From, To: third.SOA(), Deleted: zt.Records(t, "c TXT x")},
		{From: third.Diff().From, To: third.SOA(), Added: zt.Records(t, "b CNAME x")},
		{From: third.Diff().From, To: third.SOA(), Added: zt.Records(t, "c CNAME x\nc CNAME y")},
	} {
		if err := z.Replay(Change{}, []zone.Diff{second.Diff(), bad}); err == nil || z.Current().Snapshot != first {
			t.Errorf("%+v: %v", bad, err)
		}
	}
	fourth := zt.Edit(t, third.Snapshot(), "", "d TXT x").Snapshot()
	lab.Check(t, errors.Join(z.Replay(Change{}, []zone.Diff{second.Diff(), third.Diff()}), z.Replace(Change{}, fourth)))
	if now := z.Current(); !slices.Equal(zt.All(now.Snapshot), zt.All(fourth)) || !now.Reaches(1) || !now.Reaches(2) || !now.Reaches(3) {
		t.Errorf("the zone is %s, or its history has a gap", zt.Text(zt.All(now.Snapshot)...))
	}
	lab.Check(t, z.Replace(Change{}, second.Snapshot()))
	if now := z.Current(); now.Serial() != 2 || now.Reaches(1) {
		t.Errorf("after going back, the serial is %d, or the old history counts", now.Serial())
	}
	lab.Check(t, z.Close())
}

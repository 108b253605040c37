package xfr

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"testing"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

type versions struct {
	t    *testing.T
	zone *zone.Snapshot
	log  journal.Log
}

func newVersions(t *testing.T, records string) *versions {
	return &versions{t, zt.Zone(t, records), journal.NewMemory(zonefile.File{}, journal.Options{})}
}

func (v *versions) change(serial uint32, deleted, added string) {
	txn := zt.Edit(v.t, v.zone, deleted, added)
	lab.Check(v.t, txn.Replace(txn.SOA().WithSerial(serial)))
	v.zone = txn.Snapshot()
	lab.Check(v.t, v.log.Append([]journal.Entry{{Diff: txn.Diff()}}, v.zone, nil, ""))
}

var soaText = regexp.MustCompile(`@ 300 SOA \S+ \S+ (\d+)[ \d]+`)

func (v *versions) expect(serial uint32, kind Kind, want string) {
	v.t.Helper()
	transfer, err := Since(serial, v.zone, v.log.Backward(v.log.Stats().Last))
	lab.Check(v.t, err)
	got := soaText.ReplaceAllString(zt.Text(slices.Collect(transfer.Records())...), "SOA $1")
	if transfer.Kind != kind || want != "" && got != want {
		v.t.Errorf("since %d: %s: %s", serial, transfer.Kind, got)
	}
}

func TestDifferencesAreCondensed(t *testing.T) {
	v := newVersions(t, "cs A 192.0.2.5")
	v.change(2, "cs A 192.0.2.5", "ce A 192.0.2.4\nce A 192.0.2.2")
	v.change(3, "ce A 192.0.2.4", "ce A 192.0.2.3")
	v.expect(1, Incremental, "SOA 3; SOA 1; cs 300 A 192.0.2.5; SOA 3; ce 300 A 192.0.2.2; ce 300 A 192.0.2.3; SOA 3")
	v.expect(2, Incremental, "SOA 3; SOA 2; ce 300 A 192.0.2.4; SOA 3; ce 300 A 192.0.2.3; SOA 3")
	v.expect(3, UpToDate, "SOA 3")
	v.expect(4, UpToDate, "SOA 3")
	v.expect(1<<32-1, Full, "SOA 3; @ 300 NS ns.invalid.; ce 300 A 192.0.2.2; ce 300 A 192.0.2.3; SOA 3")
}

func TestSerialsMayJumpAndWrap(t *testing.T) {
	v := newVersions(t, "")
	for _, serial := range []uint32{2_000_000_000, 4_000_000_000, 5} {
		v.change(serial, "", fmt.Sprint("a TXT ", serial))
	}
	v.expect(4_000_000_000, Incremental, `SOA 5; SOA 4000000000; SOA 5; a 300 TXT "5"; SOA 5`)
	v.expect(4_000_000_001, Full, "")
	v.expect(1, Full, "") // that was the serial a whole turn ago
}

func TestTheWholeZoneIsSentIfItIsSmaller(t *testing.T) {
	const records = "a A 192.0.2.1\nb A 192.0.2.1\nc A 192.0.2.1"
	v := newVersions(t, records)
	v.change(2, records, "")
	v.expect(1, Full, "SOA 2; @ 300 NS ns.invalid.; SOA 2")
	v.change(3, "", records)
	v.expect(1, Incremental, "SOA 3; SOA 1; SOA 3; SOA 3")
}

func TestAnUnreadableHistoryGivesTheWholeZone(t *testing.T) {
	broken := func(yield func(journal.Entry, error) bool) { yield(journal.Entry{}, journal.ErrDamaged) }
	if transfer, err := Since(0, zt.Zone(t, ""), broken); transfer.Kind != Full || !errors.Is(err, journal.ErrDamaged) {
		t.Errorf("%s, %v", transfer.Kind, err)
	}
}

package merge

import (
	"errors"
	"fmt"
	"math"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// ApplySigned applies the edit of a file that is signed elsewhere, or was until this edit. No update can
// be merged with such an edit, so the zone simply becomes the file as it is now. That fails if the
// zone has had updates, or if the file has changed without a later serial.
func ApplySigned(old, now *zone.Snapshot, txn *zone.Txn) error {
	live := txn.Base()
	for _, updated := range zone.Differences(old, live) {
		if updated.Type != dns.TypeSOA {
			return fmt.Errorf("the zone or the file is signed elsewhere, and %s is not as the file had it; "+
				"with sign, the two can be merged", zone.Describe(updated.Owner, updated.Type))
		}
	}

	serialIsLater := zone.SerialAfter(now.Serial(), live.Serial())
	if !now.Signed() && !serialIsLater {
		return errors.New("the file has lost its signatures; if that is meant, raise its serial")
	}
	diff, _ := zone.Compare(live, now, math.MaxInt)
	changed := diff.Added != nil || diff.Deleted != nil || diff.From != diff.To
	if changed && !serialIsLater {
		return fmt.Errorf("the file is signed, so its own serial must be later than %d", live.Serial())
	}
	return txn.Apply(diff)
}

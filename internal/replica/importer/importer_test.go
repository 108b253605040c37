package importer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/number/blocks/plantest"
	"github.com/waypost-dns/waypost/internal/number/numdiff"
	"github.com/waypost-dns/waypost/internal/number/numfile"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonetest"
)

// planFor returns a plan that has no server.
func planFor(t *testing.T, z *zone.Snapshot, text string) *Plan {
	t.Helper()
	table, err := numfile.Load(numfile.Source{
		Files:   []string{"n.csv"},
		Readers: map[string]io.Reader{"n.csv": strings.NewReader(text)},
	})
	lab.Check(t, err)
	target := numdiff.Target{Origin: z.Origin(), Trees: numplan.Trees{e164.Phone: "test."}, Zone: z}
	diff, err := target.Compare(table)
	lab.Check(t, err)
	return &Plan{Target: Target{Origin: z.Origin()}, Diff: diff, current: z}
}

func TestSendFailsIfItIsCancelledBeforeTheFirstEntry(t *testing.T) {
	plan := planFor(t, zonetest.Zone(t, ""), "number,uri\n+41,sip:a\n")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	err := plan.Send(ctx, 1, func(int) { t.Error("an entry is confirmed") })
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestALargeBlockGetsAnUpdateOfItsOwn(t *testing.T) {
	var numbers strings.Builder
	for i := range maxBatchNames + 1 {
		fmt.Fprintln(&numbers, plantest.Record(fmt.Sprintf("%d.%d.%d.%d.3.4", i%10, i/10%10, i/100%10, i/1000), "ported"))
	}
	plan := planFor(t, zonetest.Zone(t, numbers.String()),
		"number,uri\n+41*,sip:a\n+42*,sip:a\n+43*,sip:a\n+44*,sip:a\n+45*,sip:a\n")
	var sizes []int
	for _, b := range slices.Collect(batcher{current: plan.current, maxEntries: 250}.batches(plan.Changes())) {
		sizes = append(sizes, b.entries)
	}
	lab.Equal(t, "entries of each update", sizes, []int{2, 1, 2})
}

package importer

import (
	"context"
	"fmt"

	"github.com/waypost-dns/waypost/internal/base/progress"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/number/numdiff"
	"github.com/waypost-dns/waypost/internal/number/numfile"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// entriesPerTxn bounds a transaction, whose names take many times the memory that they have in a zone.
const entriesPerTxn = 2048

// PrepareFor is Prepare for a zone that is at hand, and that no server has.
func PrepareFor(
	ctx context.Context, source numfile.Source, z *zone.Snapshot, trees numplan.Trees, options numdiff.Options,
) (*Plan, error) {
	r := &zoneReader{
		server:  Target{Origin: z.Origin(), Trees: trees},
		zone:    numdiff.Target{Options: options, Origin: z.Origin().Lower(), Trees: trees, Zone: z},
		hasRead: true,
	}
	return r.plan(ctx, source)
}

// Apply returns a zone with the changes of a plan, made by the rules that updates follow. The serial stays.
func (p *Plan) Apply(ctx context.Context, z *zone.Snapshot, rules *blocks.Rules) (*zone.Snapshot, error) {
	meter := progress.From(ctx).Start("Importing", fmt.Sprintf("of %d entries", p.Pending()))
	sets := make([]zone.RRset, 0, entriesPerTxn)
	for _, step := range p.Steps() {
		var err error
		for change := range step.Changes {
			meter.Step()
			sets = append(sets, change.New)
			// One block can change the wildcards of many numbers.
			if len(sets) < entriesPerTxn && !step.OfBlocks {
				continue
			}
			z, err = store(z, rules, sets)
			if err != nil {
				return nil, err
			}
			sets = sets[:0]
		}
		z, err = store(z, rules, sets)
		if err != nil {
			return nil, err
		}
		sets = sets[:0]
	}
	return z, nil
}

// store makes each of some RRsets the answer of its name, in one transaction.
func store(z *zone.Snapshot, rules *blocks.Rules, sets []zone.RRset) (*zone.Snapshot, error) {
	txn := z.Begin()
	err := rules.Edit(txn, func(txn *zone.Txn) error {
		for _, set := range sets {
			if err := numplan.Store(txn, set); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if err := rules.Finish(txn); err != nil {
		return nil, err
	}
	return txn.Snapshot(), nil
}

package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"runtime/debug"
	"slices"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/livezone"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/number/numdiff"
	"github.com/waypost-dns/waypost/internal/number/numfile"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/replica/importer"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// importAuthor is who, in the history, has made the change of an import into a database.
const importAuthor = "import"

// An offlineZone is the zone of a stopped server.
type offlineZone struct {
	path string
	// file has the zone. It has been read from a zone file only if there is no database yet.
	file zonefile.File
	// stored is nil if there is no database yet.
	stored *journal.Stored
	stats  journal.Stats
}

// intoDatabase is the import into the database of a stopped server.
func (o *importOptions) intoDatabase(cmd *cobra.Command, source numfile.Source, options numdiff.Options) error {
	offline, err := o.openOffline(cmd.Context())
	if err != nil {
		return fmt.Errorf("nothing is changed: %w", err)
	}
	defer offline.close()

	// The zone's name tells where its tree is.
	o.target.zone = offline.file.Zone.Origin().String()
	target, _, err := o.target.parse()
	if err != nil {
		return err
	}
	plan, err := importer.PrepareFor(cmd.Context(), source, offline.file.Zone, target.Trees, options)
	if isDone, err := o.review(cmd, plan, err); isDone {
		return err
	}

	if plan.Pending() > 0 {
		if err := offline.apply(cmd, plan); err != nil {
			return err
		}
	}
	return o.showCounts(printerOf(cmd), plan)
}

// openOffline opens and locks the database, or reads the zone file from which it is to be made.
func (o *importOptions) openOffline(ctx context.Context) (*offlineZone, error) {
	wanted, _, err := o.target.parse()
	if err != nil {
		return nil, err
	}
	offline := &offlineZone{path: o.database}
	offline.stored, err = openForWriting(o.database)
	switch {
	case err == nil:
		offline.file.Zone = offline.stored.Zone
		offline.stats = offline.stored.Stats()
	case !errors.Is(err, fs.ErrNotExist):
		return nil, err
	case o.zoneFile == "" || wanted.Origin == "":
		return nil, fmt.Errorf("%w; to make it, give --zone and --zone-file, as the zone's stanza has them", err)
	default:
		source := zonefile.Source{Path: o.zoneFile, Origin: wanted.Origin, Limits: zone.DefaultLimits}
		offline.file, err = source.Load(ctx)
		if err != nil {
			return nil, err
		}
	}

	if err := offline.checkFit(wanted.Origin); err != nil {
		offline.close()
		return nil, err
	}
	return offline, nil
}

// checkFit returns an error unless the zone is the wanted one, if any is, and only this database decides what it has.
func (offline *offlineZone) checkFit(wanted zone.Name) error {
	z := offline.file.Zone
	if err := livezone.CheckNotServed(offline.path, z.Origin()); err != nil {
		return fmt.Errorf("%w; stop the server first", err)
	}
	switch {
	case !cmp.Or(wanted, z.Origin()).Equal(z.Origin()):
		return fmt.Errorf("%s has the zone %s, not %s", offline.path, z.Origin(), wanted)
	case z.Signed() && !offline.stats.OwnSignatures:
		return fmt.Errorf("%s is signed elsewhere, so only its signer can change it", z.Origin())
	case offline.stats.Mark != "":
		return fmt.Errorf("%s is shared through etcd; import into a running primary, with --server", z.Origin())
	case offline.stored != nil && isSecondarysCopy(offline.stored):
		return fmt.Errorf("%s is a secondary's copy; import into the primary", offline.path)
	}
	return nil
}

// close releases the database, unless that has been done. Nothing that was written depends on it.
func (offline *offlineZone) close() {
	if offline.stored != nil {
		_ = offline.stored.Close()
	}
}

// apply carries out a plan, and stores the result in one step.
func (offline *offlineZone) apply(cmd *cobra.Command, plan *importer.Plan) error {
	rules := offline.guessRules(plan.Trees)
	if _, hasBlocks := plan.FirstBlock(); hasBlocks && !rules.Blocks {
		cmd.PrintErrln("The blocks work from the next start, if the server block has enum with blocks.")
	}
	result, err := offline.withChanges(cmd.Context(), plan, rules)
	if err != nil {
		return fmt.Errorf("nothing is changed: %w", err)
	}
	// The table's memory can serve the writing.
	debug.FreeOSMemory()

	log, err := offline.startLog()
	if err != nil {
		return err
	}
	if err := errors.Join(offline.store(log, result, rules), log.Close()); err != nil {
		return err
	}
	if offline.stats.OwnSignatures {
		cmd.PrintErrln("The server signs the zone anew at its next start, before it answers for it.")
	}
	return nil
}

// guessRules returns the rules that the zone has followed, as far as they can be told without the Corefile. Of the
// other spaces whose trees meet the zone, it takes those that give the stored fingerprint, or else all.
func (offline *offlineZone) guessRules(trees numplan.Trees) *blocks.Rules {
	origin := offline.file.Zone.Origin()
	choices := [][]blocks.Root{nil}
	for _, space := range []e164.Space{e164.EAN, e164.Plate, e164.ISN} {
		name, err := zone.ParseName(trees[space])
		if err != nil || !areNested(name.String(), origin.String()) {
			continue
		}
		root := blocks.Root{Name: name, HasLetters: space == e164.Plate}
		for _, without := range choices {
			choices = append(choices, append(slices.Clone(without), root))
		}
	}

	var rules *blocks.Rules
	for _, roots := range choices {
		rules = &blocks.Rules{Blocks: offline.stats.Derivation != 0, Roots: roots}
		if rules.Blocks && rules.Fingerprint() == offline.stats.Derivation {
			break
		}
	}
	return rules
}

// withChanges returns the zone after a plan, with its next serial and with no signatures.
func (offline *offlineZone) withChanges(
	ctx context.Context, plan *importer.Plan, rules *blocks.Rules,
) (z *zone.Snapshot, err error) {
	z = offline.file.Zone
	if z.Signed() {
		z, err = signer.Strip(z)
		if err != nil {
			return nil, err
		}
	}
	z, err = plan.Apply(ctx, z, rules)
	if err != nil {
		return nil, err
	}
	txn := z.Begin()
	if err := txn.Replace(z.SOA().WithSerial(zone.NextSerial(z.Serial()))); err != nil {
		return nil, err
	}
	return txn.Snapshot(), zone.DefaultLimits.Check(z.Size())
}

// startLog opens the database for changes, and makes it if there is none.
func (offline *offlineZone) startLog() (journal.Log, error) {
	if offline.stored == nil {
		return journal.Create(offline.path, offline.file, journal.Options{})
	}
	// Only the Corefile knows how much history to keep, so none is dropped here.
	log, _, err := offline.stored.Start(journal.Options{History: journal.HistoryLimits{Bytes: math.MaxInt64}})
	if err == nil {
		offline.stored = nil
	}
	return log, err
}

// store puts the result in the place of the zone. A small change joins the history, so secondaries get it by IXFR.
func (offline *offlineZone) store(log journal.Log, result *zone.Snapshot, rules *blocks.Rules) error {
	// If the guess was wrong, the server must walk through all blocks when it starts.
	if rules.Fingerprint() != offline.stats.Derivation {
		if err := log.SetDerivation(0); err != nil {
			return err
		}
	}
	// The result has no signatures, and the server must not take it for a zone that it has signed.
	if offline.stats.OwnSignatures {
		if err := log.SetOwnSignatures(false); err != nil {
			return err
		}
	}
	change := authority.Change{Who: importAuthor, Limits: zone.DefaultLimits}
	return authority.New(offline.file.Zone, log, authority.Observer{}).Replace(change, result)
}

package livezone

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/base/filewatch"
	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/merge"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

const (
	// maxLoggedConflicts is how many conflicts of one edit are logged. The history has every record
	// that was deleted.
	maxLoggedConflicts = 100
	// editAuthor is who, in the history, has made the changes of a hand edit.
	editAuthor = "zone file"
)

// errTakesTooMuch is the refusal of an edit that is over the zone's MaxDelete.
var errTakesTooMuch = errors.New("the edit is over max_delete")

// retryableErrors are no fault of the zone file, so the same edit is tried again after them.
var retryableErrors = []error{
	authority.ErrStorage,
	authority.ErrBusy,
	authority.ErrClosed,
	authority.ErrNoKeys,
	authority.ErrUnordered,
}

func isRetryable(err error) bool {
	return slices.ContainsFunc(retryableErrors, func(reason error) bool { return errors.Is(err, reason) })
}

// An editor watches a zone's file and what that includes, and merges their edits into the zone.
type editor struct {
	*poller
	zone    *Zone
	journal journal.Log
	source  zonefile.Source
	// signsHere is set if this server signs the zone, so that the file's own signatures do not count.
	signsHere        bool
	canDoWithoutFile bool
	maxDelete        *float64
	files            *filewatch.Watcher
	problems         logging.Throttle
	// refused has the parts of the file while its edit is held back by maxDelete, and is otherwise nil.
	refused []zonefile.Part
}

// startEditor deals with the zone's files as they are now, and then merges their edits until it is stopped.
// FilesAsLoaded is nil unless the zone has just been read from them.
func startEditor(ctx context.Context, z *Zone, cfg *Config, filesAsLoaded *filewatch.Watcher) *editor {
	e := &editor{
		zone:             z,
		journal:          z.writePath.Load().Log(),
		source:           cfg.source(),
		signsHere:        cfg.Signing != nil,
		canDoWithoutFile: cfg.isOneOfMany(),
		maxDelete:        cfg.MaxDelete,
		files:            filesAsLoaded,
	}
	if e.files == nil {
		e.files = filewatch.New(append(zonefile.Paths(e.journal.Parts()), absolute(cfg.File)))
		// The first reading does not count if it has found included files that were not being watched.
		if !e.check(ctx) {
			e.check(ctx)
		}
	}
	e.poller = z.manager.newPoller(z.manager.fileLane(), cfg.Reload, e.run)
	e.task.StartAfter(schedule.Spread(cfg.Reload))
	return e
}

func (e *editor) run(ctx context.Context) schedule.Next {
	if e.files.Due() || e.refusedEditIsMerged() {
		e.check(ctx)
	}
	if e.refused != nil {
		return e.soon()
	}
	return e.after(e.files)
}

// refusedEditIsMerged reports whether another primary, which allows more, has since merged the edit
// that this one has refused. The file is then no longer stale.
func (e *editor) refusedEditIsMerged() bool {
	member := e.zone.membership.Member()
	return e.refused != nil && member != nil && member.AlreadyMerged(e.journal.Parts(), e.refused)
}

// check reads the files, and merges any edit. It reports false if they could not be read at rest.
func (e *editor) check(ctx context.Context) (wereAtRest bool) {
	z := e.zone
	if path := e.files.FileOpenForWriting(); path != "" {
		z.fileIsStale.Store(true)
		if e.problems.Admit("writing " + path) {
			z.log.Warningf("Waiting with the edit of %s: %s is still open for writing", z.name, path)
		}
		return false
	}
	e.refused = nil
	// One of many zones lives on with its database, or else is about to be withdrawn.
	if e.canDoWithoutFile && !exists(e.source.Path) {
		e.noteUpToDate()
		return e.files.ConfirmRead(e.files.Paths())
	}
	if parts := e.journal.Parts(); e.source.Unchanged(parts) {
		e.noteUpToDate()
		return e.files.ConfirmRead(zonefile.Paths(parts))
	}

	file, err := e.source.Load(z.manager.withProgress(ctx))
	if !e.files.ConfirmRead(zonefile.Paths(file.Parts)) || ctx.Err() != nil {
		return false
	}
	if err == nil {
		err = e.merge(file)
	}
	if errors.Is(err, errTakesTooMuch) {
		e.refused = file.Parts
	}
	if err != nil {
		e.noteFailure(err)
		return true
	}
	z.logWarnings(file)
	e.noteUpToDate()
	releaseGarbage(z.latest())
	return true
}

func (e *editor) noteUpToDate() {
	e.zone.fileIsStale.Store(false)
	e.problems.Reset()
}

func (e *editor) noteFailure(err error) {
	z := e.zone
	if isRetryable(err) {
		e.files.ForceDue()
	} else {
		// This is a new edit. Its author must get an answer, even if that is the same as the last.
		e.problems.Reset()
	}
	z.metrics.EditFailed(z.Label())
	z.fileIsStale.Store(true)
	if e.problems.Admit(err.Error()) {
		z.log.Errorf("The edit of %s changes nothing: %v", z.name, err)
	}
}

// mergeOutcome is what merging one edit has done.
type mergeOutcome struct {
	diff      zone.Diff
	conflicts []merge.Conflict
	loss      loss
	// byOtherPrimary is set if there was nothing to do, because the edit is in the zone already.
	byOtherPrimary bool
}

// merge brings the difference between the file as it was last loaded and as it is now into the zone.
func (e *editor) merge(file zonefile.File) error {
	z := e.zone
	if err := file.CheckNotCutOff(e.journal.Parts()); err != nil {
		return err
	}
	previous, err := e.journal.Source()
	if err != nil {
		return err
	}
	// A database of an old format, or that of a former secondary, does not know the previous file.
	knowsPrevious := previous.Zone != nil
	if !knowsPrevious {
		previous = file
	}
	signedElsewhere := knowsPrevious && !e.signsHere && (file.Zone.Signed() || z.latest().Signed())

	outcome, err := e.apply(previous, file, signedElsewhere)
	switch {
	case err != nil:
		return fmt.Errorf("%s: %w", e.source.Path, err)
	case outcome.byOtherPrimary:
		z.log.Infof("Another primary has merged the edit of %s into %s already", e.source.Path, z.name)
	case !knowsPrevious:
		z.log.Warningf("%s does not record what %s held when it was loaded, "+
			"so only edits from now on will be merged", z.database, e.source.Path)
	default:
		e.report(outcome)
	}
	return nil
}

// apply sends an edit along the write path. A zone that is signed elsewhere takes the file's records
// with their signatures, just as they are.
func (e *editor) apply(previous, file zonefile.File, signedElsewhere bool) (mergeOutcome, error) {
	edit, err := merge.Between(previous.Zone, file.Zone, e.signsHere)
	if err != nil {
		return mergeOutcome{}, err
	}

	records := takeCensus(e.zone.latest())

	var outcome mergeOutcome
	change := authority.Change{Who: editAuthor, From: e.source.Path, Limits: e.source.Limits, Verbatim: signedElsewhere}
	change.Edit = func(txn *zone.Txn) (err error) {
		// With several primaries this may run again, and only the last run counts.
		outcome = mergeOutcome{}
		member := e.zone.membership.Member()
		if member != nil && member.AlreadyMerged(previous.Parts, file.Parts) {
			outcome.byOtherPrimary = true
			return nil
		}
		if signedElsewhere {
			err = merge.ApplySigned(previous.Zone, file.Zone, txn)
		} else {
			outcome.conflicts, err = edit.Apply(txn)
		}
		if err != nil {
			return err
		}
		outcome.diff = txn.Diff()
		outcome.loss = records.lossBy(txn)
		return e.checkLoss(outcome.loss)
	}
	err = e.zone.writePath.Load().ApplyFile(e.zone.onlyAsPrimary(change), file)
	return outcome, err
}

// checkLoss returns an error if an edit takes more of the records than the zone allows.
func (e *editor) checkLoss(l loss) error {
	if e.maxDelete == nil || !l.exceeds(*e.maxDelete) {
		return nil
	}
	limit := strconv.FormatFloat(*e.maxDelete, 'f', -1, 64)
	return fmt.Errorf("%w %s%%: it would take %s; if that is meant, raise or remove max_delete and reload "+
		"the Corefile, or delete in smaller steps", errTakesTooMuch, limit, l)
}

func (e *editor) report(outcome mergeOutcome) {
	z := e.zone
	conflicts := outcome.conflicts
	for _, c := range conflicts[:min(len(conflicts), maxLoggedConflicts)] {
		z.log.Warningf("Conflict in the edit of %s at %s: %s",
			e.source.Path, zone.Describe(c.Owner, c.Type), describeResolution(c))
	}
	if e.maxDelete == nil && outcome.loss.exceeds(warnedLossPercent) {
		z.log.Warningf("The edit of %s has taken %s; "+
			"max_delete in the dynupdate stanza of %s would refuse such an edit", e.source.Path, outcome.loss, z.name)
	}
	z.metrics.EditMerged(z.Label(), len(conflicts))
	z.log.Infof("Merged the edit of %s into %s: %d records deleted, %d added, %d conflicts; the serial is %d",
		e.source.Path, z.name, len(outcome.diff.Deleted), len(outcome.diff.Added), len(conflicts), z.latest().Serial())
}

func describeResolution(c merge.Conflict) string {
	if c.Lost == nil {
		return "an update changed it too, and both changes count"
	}
	lines := make([]string, len(c.Lost))
	for i, record := range c.Lost {
		lines[i] = zonefile.Line(record)
	}
	return "the edit replaces what an update wrote: " + strings.Join(lines, "; ")
}

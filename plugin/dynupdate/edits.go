package dynupdate

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/base/filewatch"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/merge"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

const (
	// maxLoggedConflicts is for one edit. The history has every deleted record.
	maxLoggedConflicts = 100
	editAuthor         = "zone file"
)

// passing is the reasons for which the same edit is tried again.
var passing = []error{authority.ErrStorage, authority.ErrBusy, authority.ErrClosed, authority.ErrNoKeys, authority.ErrUnordered}

// An editor merges edits of the zone file into the zone.
type editor struct {
	store     *store
	log       journal.Log
	source    zonefile.Source
	every     time.Duration
	files     *filewatch.Watcher
	signing   bool
	complaint string // the last one that was logged
}

func newEditor(s *store, cfg *config) *editor {
	e := &editor{store: s, log: s.zone.Load().Log(), source: cfg.source(), every: cfg.reload, signing: cfg.signing != nil}
	path, _ := filepath.Abs(cfg.file) // loading reports the error
	e.files = filewatch.New(append(zonefile.Paths(e.log.Parts()), path))
	return e
}

// run closes firstLook once it has dealt with the files as they are now.
func (e *editor) run(ctx context.Context, firstLook chan<- struct{}) {
	if !e.look(ctx) {
		e.look(ctx) // the first may only have found new included files
	}
	close(firstLook)
	ticker := time.NewTicker(e.every)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			if e.files.Due() {
				e.look(ctx)
			}
		}
	}
}

// look reads the files, and reports whether they held still for that.
func (e *editor) look(ctx context.Context) bool {
	if path := e.files.Writing(); path != "" {
		e.complain(log.Warning, fmt.Sprintf("Waiting with the edit of %s: %s is still open for writing", e.store.name, path))
		return false
	}
	if parts := e.log.Parts(); e.source.Unchanged(parts) {
		e.inStep()
		return e.files.Done(zonefile.Paths(parts))
	}
	file, err := e.source.Load(ctx)
	if !e.files.Done(zonefile.Paths(file.Parts)) || ctx.Err() != nil {
		return false
	}
	if err == nil {
		err = e.merge(file)
	}
	if err == nil {
		e.inStep()
		releaseGarbage(e.store.zone.Load().Current().Snapshot)
		return true
	}
	if slices.ContainsFunc(passing, func(reason error) bool { return errors.Is(err, reason) }) {
		e.files.Again()
	} else {
		e.complaint = "" // each edit gets its own answer
	}
	edits.WithLabelValues(e.store.name, "failure").Inc()
	e.complain(log.Error, fmt.Sprintf("The edit of %s changes nothing: %v", e.store.name, err))
	return true
}

func (e *editor) complain(at func(...any), text string) {
	fileStale.WithLabelValues(e.store.name).Set(1)
	if text != e.complaint {
		at(text)
	}
	e.complaint = text
}

func (e *editor) inStep() {
	fileStale.WithLabelValues(e.store.name).Set(0)
	e.complaint = ""
}

func (e *editor) merge(file zonefile.File) error {
	if err := file.CheckWhole(e.log.Parts()); err != nil {
		return err
	}
	old, err := e.log.Source()
	if err != nil {
		return err
	}
	known := old.Zone != nil
	if !known {
		old = file
	}
	edit, err := merge.Between(old.Zone, file.Zone, e.signing)
	if err != nil {
		return fmt.Errorf("%s: %w", e.source.Path, err)
	}

	var (
		conflicts []merge.Conflict
		diff      zone.Diff
		elsewhere bool
	)
	z := e.store.zone.Load()
	verbatim := known && !e.signing && (file.Zone.Signed() || z.Current().Signed())
	err = z.ApplyFile(e.store.guarded(authority.Change{
		Who: editAuthor, From: e.source.Path, Limits: e.source.Limits, Verbatim: verbatim,
		Edit: func(txn *zone.Txn) (err error) {
			m := e.store.member.Load()
			conflicts, elsewhere = nil, m != nil && m.Merged(old.Parts, file.Parts)
			if elsewhere {
				return nil
			} else if verbatim {
				err = merge.Signed(old.Zone, file.Zone, txn)
			} else {
				conflicts, err = edit.Apply(txn)
			}
			diff = txn.Diff()
			return err
		},
	}), file)
	switch {
	case err != nil:
		return fmt.Errorf("%s: %w", e.source.Path, err)
	case elsewhere:
		log.Infof("Another primary has merged the edit of %s into %s already", e.source.Path, e.store.name)
	case !known:
		log.Warningf("%s does not record what %s held when it was loaded, so only edits from now on will be merged", e.store.database, e.source.Path)
	default:
		e.report(diff, conflicts)
	}
	return nil
}

func (e *editor) report(diff zone.Diff, conflicts []merge.Conflict) {
	name := e.store.name
	for _, c := range conflicts[:min(len(conflicts), maxLoggedConflicts)] {
		outcome := "an update changed it too, and both changes count"
		if c.Lost != nil {
			lost := make([]string, len(c.Lost))
			for i, r := range c.Lost {
				lost[i] = zonefile.Line(r)
			}
			outcome = "the edit replaces what an update wrote: " + strings.Join(lost, "; ")
		}
		log.Warningf("Conflict in the edit of %s at %s: %s", e.source.Path, zone.Describe(c.Owner, c.Type), outcome)
	}
	edits.WithLabelValues(name, "success").Inc()
	editConflicts.WithLabelValues(name).Add(float64(len(conflicts)))
	log.Infof("Merged the edit of %s into %s: %d records deleted, %d added, %d conflicts; the serial is %d",
		e.source.Path, name, len(diff.Deleted), len(diff.Added), len(conflicts), e.store.zone.Load().Current().Serial())
}

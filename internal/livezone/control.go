package livezone

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/base/durable"
	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// zoneFileMode lets the operator's group read a zone file that the server has written.
const zoneFileMode = 0o640

// These errors say why a zone was not added or withdrawn. Their texts have no local paths.
var (
	ErrExists  = errors.New("the zone exists already")
	ErrUnknown = errors.New("there is no such zone")
	// ErrFixed means that the operator does not choose the set's zones while the server runs.
	ErrFixed     = errors.New("the zone cannot be added or withdrawn here")
	ErrReloading = errors.New("the server is reloading; try again")
	// ErrInvalid means that the name or the text is wrong.
	ErrInvalid = errors.New("the zone is not valid")
)

// checkControl returns an error unless a zone can be added or withdrawn on request. The caller holds the
// folder's lock.
func (s *Set) checkControl(origin zone.Name) error {
	switch {
	case !s.started:
		return ErrReloading
	case s.IsSecondary() && s.Catalog != "":
		return fmt.Errorf("%w: the catalog %s decides that", ErrFixed, s.Catalog)
	}
	if err := s.checkName(origin); err != nil {
		return fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	return nil
}

// Add makes a zone from the text of a zone file, stores it where a restart will find it, and serves it.
// A secondary needs no text, nor does a stanza whose zones all start from one file.
func (s *Set) Add(origin zone.Name, text string) (*Member, error) {
	if !s.HasMany() {
		return nil, fmt.Errorf("%w: its stanza has no %s", ErrFixed, Placeholder)
	}
	origin = origin.Lower()
	s.folder.mu.Lock()
	defer s.folder.mu.Unlock()
	if err := s.checkControl(origin); err != nil {
		return nil, err
	}
	if s.Get(origin) != nil || s.folder.hasStored(origin) {
		return nil, ErrExists
	}
	if sh := s.sharing.Load(); sh != nil {
		if err := sh.checkNotShared(origin); err != nil {
			return nil, err
		}
	}

	if err := s.store(origin, text); err != nil {
		return nil, err
	}
	if err := s.folder.addZones(s, []zone.Name{origin}); err != nil {
		return nil, err
	}
	return s.Get(origin), nil
}

// hasStored reports whether a zone has a file or a database of its own.
func (f *folder) hasStored(origin zone.Name) bool {
	isStored := func(p pattern) bool { return p.varies() && exists(p.pathOf(origin)) }
	return isStored(f.files) || isStored(f.databases)
}

// store gives a new zone its file or, if the stanza has no place for one, its database.
func (s *Set) store(origin zone.Name, text string) error {
	files := pattern(s.File)
	target := pattern(s.Database).pathOf(origin)
	if files.varies() {
		target = files.pathOf(origin)
	}
	if len(filepath.Base(target)) > maxFileName {
		return fmt.Errorf("%w: its name is too long for that of a file", ErrInvalid)
	}
	source := zonefile.Source{Path: s.File, Origin: origin, Limits: s.Limits, Dir: s.Dir}

	switch {
	case s.IsSecondary() && text != "":
		return fmt.Errorf("%w: a secondary gets its records from its primaries, and takes no text", ErrInvalid)
	case s.IsSecondary():
		return nil
	case text == "" && (files == "" || files.varies()):
		return fmt.Errorf("%w: the text of its zone file is missing", ErrInvalid)
	case text != "":
		draft, err := writeDraft(filepath.Dir(target), text)
		if err != nil {
			return err
		}
		defer os.Remove(draft)
		source.Path = draft
		source.NoIncludes = true
	}

	file, err := source.Load(context.Background())
	if err != nil {
		return invalidText(err, source.Path)
	}
	if files.varies() {
		return durable.Publish(source.Path, target)
	}
	if text != "" {
		file.Parts = nil
	}
	history, err := journal.Create(target, file, journal.Options{MakeDir: true})
	if err != nil {
		return err
	}
	return history.Close()
}

// maxFileName leaves room, within the usual 255 bytes, for what is added to the name of a file that is
// being written or is set aside.
const maxFileName = 220

// writeDraft stores a text in a directory, under a name that is no zone's.
func writeDraft(dir, text string) (path string, err error) {
	if err := durable.MakeDir(dir); err != nil {
		return "", err
	}
	draft, err := os.CreateTemp(dir, ownFilePrefix+"*")
	if err != nil {
		return "", durable.BlameDir(dir, err)
	}
	_, err = draft.WriteString(text)
	if err := errors.Join(err, draft.Chmod(zoneFileMode), draft.Sync(), draft.Close()); err != nil {
		return "", errors.Join(err, os.Remove(draft.Name()))
	}
	return draft.Name(), nil
}

// invalidText turns the error of a zone file into one that does not have the file's path.
func invalidText(err error, path string) error {
	if fault, ok := errors.AsType[*textfile.Error](err); ok {
		return fmt.Errorf("%w: line %d: %w", ErrInvalid, fault.Line, fault.Err)
	}
	if _, ok := errors.AsType[*fs.PathError](err); ok {
		return err
	}
	return fmt.Errorf("%w: %s", ErrInvalid, strings.ReplaceAll(err.Error(), path+": ", ""))
}

// Withdraw stops serving a zone, for good. Its file and its database are set aside, and its keys stay.
func (s *Set) Withdraw(origin zone.Name) error {
	if !s.HasMany() {
		return fmt.Errorf("%w: its stanza has no %s", ErrFixed, Placeholder)
	}
	origin = origin.Lower()
	s.folder.mu.Lock()
	defer s.folder.mu.Unlock()
	if err := s.checkControl(origin); err != nil {
		return err
	}
	member := s.Get(origin)
	if member == nil {
		return ErrUnknown
	}
	if s.Database == "" && !s.IsSecondary() && member.hasUpdates() {
		return fmt.Errorf("%w: it has no database, so its updates would be lost", ErrFixed)
	}

	if sh := s.sharing.Load(); sh != nil {
		if err := sh.directory.Withdraw(context.Background(), origin); err != nil {
			return fmt.Errorf("%w: %w", authority.ErrUnordered, err)
		}
		defer sh.task.Wake()
	}

	// The file goes first. After a crash in between, the zone comes back with all its updates.
	if err := s.folder.withdrawZones([]zone.Name{origin}, s.folder.files, s.folder.databases); err != nil {
		return err
	}
	s.manager.log.Infof("Withdrew %s on request; what it had is kept in %s", origin, withdrawnDir)
	return nil
}

package livezone

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// OnlyInspect makes the manager one whose zones are never started. It keeps no database open, and waits for
// none that a running server has. Call it before the first use.
func (m *Manager) OnlyInspect() { m.onlyInspects = true }

// inspectContent reads all that a start would, which includes a file whose edits it would merge.
func (m *Manager) inspectContent(cfg *Config) (pendingContent, error) {
	err := fs.ErrNotExist
	var content pendingContent
	if cfg.Database != "" {
		content.file.Zone, err = journal.Peek(cfg.Database, cfg.Origin)
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		content, err = m.readWithoutDatabase(cfg)
		m.logDoubts(cfg, content.file)
		return content, err
	case errors.Is(err, journal.ErrLocked):
		m.log.Infof("%s is not read, since a running server has it", cfg.Database)
	case err != nil:
		return content, err
	}

	if !cfg.mergesEdits() || (cfg.isOneOfMany() && !exists(cfg.File)) {
		return content, nil
	}
	file, err := cfg.source().Load(context.Background())
	m.logDoubts(cfg, file)
	return content, err
}

// logDoubts logs what is doubtful in a zone file that has been read.
func (m *Manager) logDoubts(cfg *Config, file zonefile.File) {
	if file.Zone == nil {
		return
	}
	for _, warning := range file.Warnings {
		m.log.Warningf("%v", warning)
	}
	for _, fault := range file.Zone.Faults() {
		m.log.Warningf("%s: %v; BIND would reject this zone", cfg.File, fault)
	}
}

// Failures returns why each zone that has failed has done so, in the order of the texts.
func (s *Set) Failures() []error {
	var failures []error
	for member := range s.Members() {
		if err := member.Failure(); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", strings.TrimSuffix(member.Name(), "."), err))
		}
	}
	slices.SortFunc(failures, func(a, b error) int { return strings.Compare(a.Error(), b.Error()) })
	return failures
}

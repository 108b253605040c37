package livezone

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/waypost-dns/waypost/internal/base/filewatch"
	"github.com/waypost-dns/waypost/internal/base/progress"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/replica/secondary"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/catalog"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// provenance is where a zone was first loaded from. It tells apart the zones that have no database.
type provenance struct {
	file      string
	primaries []secondary.Primary
}

// pendingContent is a zone that has been read but is not in service. It comes from the database if that
// exists, and otherwise from the zone file. A secondary may have neither.
type pendingContent struct {
	stored *journal.Stored
	file   zonefile.File
	// files is nil unless the zone is to merge edits of its file. It knows how that looked when it was read.
	files *filewatch.Watcher
	// damage is set if the database is to be set aside.
	damage error
}

// snapshot returns the records, or nil if there are none.
func (p pendingContent) snapshot() *zone.Snapshot {
	if p.stored != nil {
		return p.stored.Zone
	}
	return p.file.Zone
}

// load reads the zone of a stanza. It writes nothing.
func load(m *Manager, cfg *Config) (*Zone, error) {
	var database string
	if cfg.Database != "" {
		database = absolute(cfg.Database)
	}
	if other := m.ownerOf(database); other != nil && !other.origin.Equal(cfg.Origin) {
		return nil, fmt.Errorf("%s: %w: %s, not %s", cfg.Database, journal.ErrOtherZone, other.name, cfg.Name)
	}
	content, err := m.readContent(cfg)
	if err != nil {
		return nil, err
	}

	z := &Zone{
		manager:          m,
		log:              m.log,
		metrics:          m.metrics,
		isCatalog:        cfg.isCatalog,
		absoluteDatabase: database,
		name:             cfg.Name,
		origin:           cfg.Origin,
		database:         cfg.Database,
		loadedFrom:       provenance{file: cfg.File, primaries: cfg.Primaries},
		pending:          content,
	}
	z.label.Store(&Label{Zone: cfg.Name})
	z.expiryScan = m.scanLane().NewTask(z.findSignatureExpiry)
	m.noteOpen(z)
	return z, nil
}

// withProgress returns a context whose long work says in the log how far it has come.
func (m *Manager) withProgress(ctx context.Context) context.Context {
	return progress.With(ctx, m.logProgress)
}

func (m *Manager) logProgress(line string) { m.log.Infof("%s", line) }

func (m *Manager) readFile(cfg *Config) (pendingContent, error) {
	var files *filewatch.Watcher
	if cfg.Reload > 0 {
		files = filewatch.New([]string{absolute(cfg.File)})
	}
	file, err := cfg.source().Load(m.withProgress(context.Background()))
	if cfg.IsSecondary() && errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%w; a secondary needs no file, and keeps its copy in the database", err)
	} else if errors.Is(err, fs.ErrNotExist) && strings.HasSuffix(cfg.File, ";") {
		err = fmt.Errorf("%w; a line of a Corefile ends with no semicolon", err)
	}
	if files != nil && !files.ConfirmRead(zonefile.Paths(file.Parts)) {
		files = nil
	}
	return pendingContent{file: file, files: files}, err
}

func (m *Manager) readContent(cfg *Config) (pendingContent, error) {
	if m.onlyInspects {
		return m.inspectContent(cfg)
	}
	if cfg.Database != "" {
		stored, err := m.shelf.Open(cfg.Database, cfg.Origin)
		if errors.Is(err, journal.ErrDamaged) && cfg.IsSecondary() && cfg.KeepGoing {
			return pendingContent{damage: err}, nil
		}
		if !errors.Is(err, fs.ErrNotExist) {
			return pendingContent{stored: stored}, err
		}
	}
	return m.readWithoutDatabase(cfg)
}

func (m *Manager) readWithoutDatabase(cfg *Config) (pendingContent, error) {
	// A secondary's first transfer may be hours away, and a wrong path should show now.
	if dir := filepath.Dir(cfg.Database); !cfg.isOneOfMany() && !exists(dir) {
		return pendingContent{}, fmt.Errorf("creating %s: the directory %s does not exist", cfg.Database, dir)
	}
	switch {
	case cfg.File != "":
		return m.readFile(cfg)
	case cfg.IsSecondary():
		return pendingContent{}, nil
	case cfg.isCatalog:
		empty, err := catalog.New(cfg.Origin, time.Now())
		return pendingContent{file: zonefile.File{Zone: empty}}, err
	}
	return pendingContent{}, fmt.Errorf("%s: %w", cfg.Database, fs.ErrNotExist)
}

// isNamedBy reports whether a stanza speaks of this zone. A zone is known by its database or, if it
// has none, by its name and where its records come from.
func (z *Zone) isNamedBy(cfg *Config) bool {
	if z.database != "" || cfg.Database != "" {
		return z.database != "" && cfg.Database != "" && samePath(z.database, cfg.Database)
	}
	return samePath(z.loadedFrom.file, cfg.File) && slices.Equal(z.loadedFrom.primaries, cfg.Primaries)
}

// mustBeLoadedAnew reports whether a reload should replace the zone by what its file has now.
func (z *Zone) mustBeLoadedAnew(cfg *Config) bool {
	if !z.inService() || cfg.IsSecondary() || cfg.isCatalog {
		return false
	}
	path := z.writePath.Load()
	if path == nil {
		// A secondary that has no copy is to become a primary.
		return true
	}

	// A database is the truth about its zone, and with Reload the editor merges the file.
	if !path.Log().Stats().Unwritten || cfg.Reload > 0 {
		return false
	}
	// Until its first update, a zone with nothing on disk loses nothing by being read again.
	return !hasChanges(path) && !cfg.source().Unchanged(path.Log().Parts())
}

// checkContent refuses a stanza whose limits the zone is over, or that cannot take over its signing.
func (z *Zone) checkContent(cfg *Config) error {
	content := z.latest()
	if content == nil {
		content = z.pending.snapshot()
	}
	if content == nil {
		return nil
	}

	if err := cfg.Limits.Check(content.Size()); err != nil {
		return err
	}
	if cfg.Signing != nil && cfg.Signing.Chain == signer.NSEC3 && len(cfg.Origin) > zone.MaxHashedOrigin {
		return errors.New("the zone's name is too long for nsec3")
	}
	if cfg.Signing != nil && !cfg.keysMayBeInEtcd() {
		return cfg.Signing.Check(content, time.Now())
	}
	return nil
}

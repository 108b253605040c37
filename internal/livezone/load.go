package livezone

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/replica/secondary"
	"github.com/waypost-dns/waypost/internal/zone"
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
	content, err := readContent(cfg)
	if err != nil {
		return nil, err
	}
	return &Zone{
		manager:      m,
		log:          m.Log,
		metrics:      m.Metrics,
		name:         cfg.Name,
		origin:       cfg.Origin,
		database:     cfg.Database,
		hasWritePath: make(chan struct{}),
		loadedFrom:   provenance{file: cfg.File, primaries: cfg.Primaries},
		pending:      content,
	}, nil
}

func readContent(cfg *Config) (pendingContent, error) {
	if cfg.Database != "" {
		stored, err := journal.Open(cfg.Database, cfg.Origin)
		if !errors.Is(err, fs.ErrNotExist) {
			return pendingContent{stored: stored}, err
		}
	}

	if cfg.File != "" {
		file, err := cfg.source().Load(context.Background())
		if cfg.IsSecondary() && errors.Is(err, fs.ErrNotExist) {
			err = fmt.Errorf("%w; a secondary needs no file, and keeps its copy in the database", err)
		}
		return pendingContent{file: file}, err
	}

	// The first transfer may be hours away, and a wrong path should show now.
	if _, err := os.Stat(filepath.Dir(cfg.Database)); err != nil {
		return pendingContent{}, fmt.Errorf("creating %s: %w", cfg.Database, err)
	}
	return pendingContent{}, nil
}

// isNamedBy reports whether a stanza speaks of this zone. A zone is known by its database or, if it
// has none, by its name and where its records come from.
func (z *Zone) isNamedBy(cfg *Config) bool {
	if z.database != "" || cfg.Database != "" {
		return z.database != "" && cfg.Database != "" && samePath(z.database, cfg.Database)
	}
	return z.origin.Equal(cfg.Origin) &&
		samePath(z.loadedFrom.file, cfg.File) &&
		slices.Equal(z.loadedFrom.primaries, cfg.Primaries)
}

// mustBeLoadedAnew reports whether a reload should replace the zone by what its file has now.
func (z *Zone) mustBeLoadedAnew(cfg *Config) bool {
	if !z.inService() || cfg.IsSecondary() {
		return false
	}
	path := z.writePath.Load()
	if path == nil {
		// A secondary that has no copy is to become a primary.
		return true
	}

	// A database is the truth about its zone, and with Reload the editor merges the file.
	if z.database != "" || cfg.Reload > 0 {
		return false
	}
	// Until its first update, a zone in memory loses nothing by being read again.
	return !hasChanges(path) && !cfg.source().Unchanged(path.Log().Parts())
}

// checkOrigin refuses a stanza that names the database of another zone.
func (z *Zone) checkOrigin(cfg *Config) error {
	if !z.origin.Equal(cfg.Origin) {
		return fmt.Errorf("%s: %w: %s, not %s", cfg.Database, journal.ErrOtherZone, z.name, cfg.Name)
	}
	return nil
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
	if cfg.Signing != nil && !cfg.keysMayBeInEtcd() {
		return cfg.Signing.Check(content, time.Now())
	}
	return nil
}

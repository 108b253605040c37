package livezone

import (
	"cmp"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

const (
	// slowCommit is the time from which a commit gets a warning.
	slowCommit = time.Second
	// largeZoneBytes is the size from which loading leaves garbage that is worth giving back at once.
	largeZoneBytes = 8 << 20
)

// startWritePath opens the journal of a zone that was loaded, creating or migrating the database if
// need be. A secondary with no copy gets its write path later, with the first transfer.
func (z *Zone) startWritePath(cfg *Config) error {
	switch stored := z.pending.stored; {
	case z.pending.damage != nil:
		movedTo, err := setAside(damagedDir, z.database)
		if err != nil {
			return errors.Join(z.pending.damage, err)
		}
		z.log.Errorf("The copy of %s is fetched anew, and the old one is now %s: %v", z.name, movedTo, z.pending.damage)

	case stored != nil:
		history, backup, err := stored.Start(z.journalOptions(cfg))
		if err != nil {
			return err
		}
		if backup != "" {
			z.log.Infof("Migrated %s from CoreDNS's own dynupdate; the original is kept as %s", z.database, backup)
		}
		if cfg.isOneOfMany() {
			cfg.serials.forget(z.origin)
		}
		z.serve(stored.Zone, history, z.database)

	case z.pending.file.Zone != nil:
		z.manager.logDoubts(cfg, z.pending.file)
		if err := z.startFromFile(cfg, z.pending.file); err != nil {
			return err
		}
	}

	if z.database == "" && !cfg.IsSecondary() {
		z.log.Warningf("%s has no database: its updates will be lost when the server stops", z.name)
	}
	z.pending = pendingContent{files: z.pending.files}
	return nil
}

// logWarnings logs what was doubtful in a zone file that has been read.
func (z *Zone) logWarnings(file zonefile.File) {
	for _, warning := range file.Warnings {
		z.log.Warningf("%v", warning)
	}
}

// startFromFile serves a zone that has no database yet. One of a stanza's many zones gets that only with
// its first change, so that thousands start as quickly as their files can be read.
func (z *Zone) startFromFile(cfg *Config, file zonefile.File) error {
	from := cmp.Or(cfg.File, "its stanza")
	isAloneWithItsFile := cfg.hasOwnFile && !cfg.IsSecondary() && cfg.Etcd == nil
	if z.database == "" || !isAloneWithItsFile {
		return z.createJournal(file, z.journalOptions(cfg), from)
	}

	history := journal.CreateLater(z.database, file, z.journalOptions(cfg))
	content := file.Zone
	if serial := cfg.serials.serialFor(file); serial != content.Serial() {
		txn := content.Begin()
		if err := txn.Replace(content.SOA().WithSerial(serial)); err != nil {
			return err
		}
		content = txn.Snapshot()
		// The old records are not known, so the history must not reach back to the old serial.
		if err := history.Reset(content, ""); err != nil {
			return errors.Join(err, history.Close())
		}
		z.log.Infof("%s has been edited, but its serial has not been raised, so %s gets %d", from, z.name, serial)
	}
	z.serve(content, history, from)
	return nil
}

// createJournal starts the history of a zone that has none, and serves the zone. From says for the
// log where the records have come from.
func (z *Zone) createJournal(first zonefile.File, options journal.Options, from string) error {
	if z.database == "" {
		z.serve(first.Zone, journal.NewMemory(first, options), from)
		return nil
	}
	history, err := journal.Create(z.database, first, options)
	if err != nil {
		return err
	}
	z.serve(first.Zone, history, from)
	return nil
}

func (z *Zone) journalOptions(cfg *Config) journal.Options {
	return journal.Options{
		History:      cfg.History,
		OnCheckpoint: z.onCheckpoint,
		Upkeep:       z.manager.upkeepLane(),
		Shelf:        &z.manager.shelf,
		MakeDir:      cfg.isOneOfMany(),
	}
}

// serve gives the zone its write path, from which moment on it answers queries.
func (z *Zone) serve(content *zone.Snapshot, history journal.Log, from string) {
	z.announceLoaded(content, from)
	observer := authority.Observer{Log: z.log, OnCommit: z.onCommit, OnChange: z.onChange}
	z.writePath.Store(authority.New(content, history, observer))
	z.onChange()
}

func (z *Zone) announceLoaded(content *zone.Snapshot, from string) {
	z.log.Infof("Loaded %s from %s: serial %d, %d records", z.name, from, content.Serial(), content.Size().Records)
	releaseGarbage(content)
}

// releaseGarbage returns memory to the system after work on the whole of a large zone.
func releaseGarbage(content *zone.Snapshot) {
	if content.Size().Bytes > largeZoneBytes {
		debug.FreeOSMemory()
	}
}

func (z *Zone) onCommit(c authority.Commit) {
	if c.Err != nil {
		z.metrics.StorageFailed(z.Label())
		if z.commitsFailing.Admit("commit") {
			z.log.Errorf("Updates of %s are failing: %v", z.name, c.Err)
		}
		return
	}

	if z.commitsFailing.Reset() {
		z.log.Infof("Updates of %s work again", z.name)
	}
	if !c.Whole && c.Took > slowCommit {
		z.log.Warningf("The disk is slow: storing %d updates of %s took %s",
			c.Changes, z.name, c.Took.Round(time.Millisecond))
	}
	z.metrics.Committed(z.Label(), c)
}

func (z *Zone) onCheckpoint(took time.Duration, err error) {
	if err != nil {
		z.metrics.StorageFailed(z.Label())
		z.log.Errorf("Upkeep of the journal of %s has failed: %v", z.name, err)
		return
	}
	z.metrics.Checkpointed(z.Label(), took)
}

// hasChanges reports whether a zone has been changed since its journal was created.
func hasChanges(path *authority.Zone) bool { return path.Log().Stats().Last > 0 }

var errWouldLoseUpdates = errors.New("that its new stanza would lose; to move or reset a zone, stop the server first")

// retire stops taking changes, because a reload gives the zone's name another database or file. It
// refuses if that would lose updates, and take the serial back.
func (z *Zone) retire() error {
	z.retired.Store(true)
	if z.Follower() != nil {
		return nil
	}

	// A change that had left the queue before the flag was set may still be on its way.
	path := z.writePath.Load()
	err := path.Flush()
	if err == nil && hasChanges(path) {
		err = fmt.Errorf("%s has updates in %s %w", z.name, cmp.Or(z.database, "memory"), errWouldLoseUpdates)
	}
	if err != nil {
		z.retired.Store(false)
	}
	return err
}

// Close implements pool.Closer. Only the Manager calls it, when no generation has the zone any more.
func (z *Zone) Close() {
	z.closed.Store(true)
	z.manager.noteClosed(z)
	z.work.stop()
	z.membership.Leave()
	z.expiryScan.Stop()

	var err error
	if path := z.writePath.Load(); path != nil {
		err = path.Close()
	} else if z.pending.stored != nil {
		err = z.pending.stored.Close()
	}
	if err != nil {
		z.log.Errorf("closing %s: %v", z.database, err)
	}
}

package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/base/durable"
	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/livezone"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// replacedSuffix is added to the name of the database that a restore replaces.
	replacedSuffix = ".before-restore"
	// transferAuthor is who, in the history, has made the changes of a secondary.
	transferAuthor = "transfer"
)

// A restoration is one run of waypost restore.
type restoration struct {
	// These are the flags.
	name        string
	keyDir      string
	serial      uint32
	secondaries []string
	tsigFile    string
	zone        *string

	hasSerial bool
	database  string
	now       time.Time
	// report has the lines to print once all has gone well.
	report  []string
	outcome zoneOutcome
}

func restoreCommand() *cobra.Command {
	r := &restoration{}
	cmd := &cobra.Command{
		Use:   "restore BACKUP DATABASE",
		Short: "Put a backup in the place of a stopped server's database",
		Long: "Check a backup, move its serial ahead so that secondaries take it, and put it in the place of a\n" +
			"stopped server's database. BACKUP is a copy of a database, or an archive from the portal.",
		Example: "  waypost restore --secondary 192.0.2.11 --keydir keys waypost.tar example.org.db",
		Args:    cobra.ExactArgs(2),
		RunE:    r.run,
	}
	flags := cmd.Flags()
	flags.StringVar(&r.name, "name", "", "the database to take from an archive (default: the file name of DATABASE)")
	flags.StringVar(&r.keyDir, "keydir", "", "the directory of a signed zone's keys, as in its stanza")
	flags.Uint32Var(&r.serial, "serial", 0, "the new serial (default: a million past the latest that is known)")
	flags.StringArrayVar(&r.secondaries, "secondary", nil, "ask this HOST or HOST:PORT for its serial; repeatable")
	addKeyFlag(cmd, &r.tsigFile)
	r.zone = addZoneGuardFlag(cmd)
	return cmd
}

func (r *restoration) say(format string, args ...any) {
	r.report = append(r.report, fmt.Sprintf(format, args...))
}

func (r *restoration) run(cmd *cobra.Command, args []string) error {
	r.hasSerial = cmd.Flags().Changed("serial")
	r.now = time.Now()
	r.database = args[1]
	name := cmp.Or(r.name, filepath.Base(r.database))
	if target, err := filepath.EvalSymlinks(r.database); err == nil {
		r.database = target
	}

	// All work is done on a copy beside the database, which takes its place in the last step.
	draft := fmt.Sprintf("%s.restoring-%d", r.database, os.Getpid())
	defer os.Remove(draft)
	extras, err := unpackBackup(args[0], name, draft)
	if err != nil {
		return err
	}
	if extras.notes != "" {
		r.say("The backup notes:\n%s", strings.TrimSpace(extras.notes))
	}
	backup, err := openForWriting(draft)
	if err != nil {
		return fmt.Errorf("%s cannot be restored: %s", args[0],
			strings.Replace(strings.TrimPrefix(err.Error(), draft+": "), draft, "it", 1))
	}
	if err := checkIsZone(*r.zone, args[0], backup.Zone); err != nil {
		return errors.Join(err, backup.Close())
	}

	if err := r.restore(cmd.Context(), backup, draft, extras.keys); err != nil {
		return err
	}
	r.outcome.Notes = r.report
	return show(printerOf(cmd), r.outcome, strings.Join(r.report, "\n"))
}

// restore makes the opened draft ready, closes it, and puts it in place.
func (r *restoration) restore(ctx context.Context, backup *journal.Stored, draft string, keys keyring.Files) error {
	old, err := r.lockOld(backup.Zone.Origin())
	if err != nil {
		return errors.Join(err, backup.Close())
	}
	if old != nil {
		// Nothing is written to it, so closing cannot lose anything.
		defer func() { _ = old.Close() }()
	}

	restored, err := r.prepareZone(ctx, backup, old, keys)
	if err != nil {
		return errors.Join(err, backup.Close())
	}
	if err := storeRestored(backup, restored); err != nil {
		return err
	}
	if err := r.putInPlace(draft); err != nil {
		return err
	}

	r.outcome = outcomeOf(restored)
	r.say("Restored %s as it was at serial %d, with %d records. Its serial is now %d.",
		restored.Origin(), backup.Zone.Serial(), restored.Size().Records, restored.Serial())
	if backup.Stats().Mark != "" || old != nil && old.Stats().Mark != "" {
		r.say("The zone has been in etcd. To take all its primaries back to this backup, run\n"+
			"waypost zone reseed %s before the start. To mend only this primary, delete that\n"+
			"database instead, and it loads the zone from etcd.",
			r.database)
	}
	return nil
}

// lockOld opens the database that is to be replaced, which keeps a server from starting on it. It returns
// nil if that is missing or damaged.
func (r *restoration) lockOld(origin zone.Name) (*journal.Stored, error) {
	var old *journal.Stored
	err := livezone.CheckNotServed(r.database, origin)
	if err == nil {
		old, err = journal.Open(r.database, origin)
	}
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, journal.ErrDamaged):
		return nil, nil
	case errors.Is(err, journal.ErrLocked):
		return nil, fmt.Errorf("%w; stop the server first", err)
	}
	return old, err
}

// prepareZone returns the backup's zone with its new serial, and signed if it is to be.
func (r *restoration) prepareZone(
	ctx context.Context, backup, old *journal.Stored, keys keyring.Files,
) (*zone.Snapshot, error) {
	z := backup.Zone
	wantsNewSerial := r.hasSerial || len(r.secondaries) > 0
	switch {
	case z.Signed() && !backup.Stats().OwnSignatures:
		if wantsNewSerial {
			return nil, fmt.Errorf("%s is signed elsewhere, so only its signer can change its serial", z.Origin())
		}
		r.say("The zone is signed elsewhere, so its serial stays.")
		return z, nil
	case isSecondarysCopy(backup) && !wantsNewSerial:
		r.say("This is a secondary's copy, so its serial stays. For a primary, give --serial or --secondary.")
		return z, nil
	}

	serial, err := r.chooseSerial(ctx, z, old)
	if err != nil {
		return nil, err
	}
	txn := z.Begin()
	if err := txn.Replace(z.SOA().WithSerial(serial)); err != nil {
		return nil, err
	}
	if z.Signed() {
		ring, err := r.restoreKeys(z, keys)
		if err != nil {
			return nil, err
		}
		if err := signer.Resume(txn, ring, r.now); err != nil {
			return nil, err
		}
	}
	return txn.Snapshot(), nil
}

// isSecondarysCopy reports whether a database has been a secondary's, and has had no change as a
// primary's since.
func isSecondarysCopy(backup *journal.Stored) bool {
	for newest, err := range backup.History() {
		if err == nil && newest.Who != transferAuthor {
			return false
		}
		break
	}
	return !backup.Stats().Expires.IsZero()
}

// storeRestored gives a backup its new zone, and closes it. The history goes, because a secondary may
// know its serials with other records, and would get a wrong difference.
func storeRestored(backup *journal.Stored, restored *zone.Snapshot) error {
	if restored == backup.Zone {
		return backup.Close()
	}
	log, beforeMigration, err := backup.Start(journal.Options{})
	if err != nil {
		return errors.Join(err, backup.Close())
	}
	if beforeMigration != "" {
		defer os.Remove(beforeMigration)
	}
	return errors.Join(log.Reset(restored, ""), log.Close())
}

// putInPlace gives the old database a second name, and then replaces it in one step.
func (r *restoration) putInPlace(draft string) error {
	kept := r.database + replacedSuffix
	err := durable.Publish(r.database, kept)
	for n := 2; errors.Is(err, fs.ErrExist); n++ {
		kept = fmt.Sprintf("%s%s-%d", r.database, replacedSuffix, n)
		err = durable.Publish(r.database, kept)
	}
	if err == nil {
		r.say("The old database is kept as %s.", kept)
		// After a crash, it is whole only with its log.
		err = durable.Publish(journal.LogPath(r.database), journal.LogPath(kept))
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}

	if err := os.Rename(draft, r.database); err != nil {
		return err
	}
	_ = os.Remove(journal.LogPath(r.database)) // If it stays, the new database ignores it.
	return durable.SyncDir(filepath.Dir(r.database))
}

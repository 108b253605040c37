package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
)

func reseedCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reseed DATABASE",
		Short: "Have a database replace the zone in etcd, at its server's next start",
		Long: "Have a database replace the zone in etcd, at its server's next start. Use it after etcd was wiped or\n" +
			"restored, on the primary with the latest serial. The others follow unless their serial is later.",
		Args: cobra.ExactArgs(1),
	}
	zoneFlag := addZoneGuardFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return runReseed(cmd, args[0], *zoneFlag) }
	return cmd
}

func runReseed(cmd *cobra.Command, path, zoneFlag string) error {
	stored, err := openForWriting(path)
	if err != nil {
		return err
	}
	if err := checkIsZone(zoneFlag, path, stored.Zone); err != nil {
		return errors.Join(err, stored.Close())
	}
	log, _, err := stored.Start(journal.Options{})
	if err != nil {
		return errors.Join(err, stored.Close())
	}
	err = markForReseeding(log, stored.Zone)
	if err := errors.Join(err, log.Close()); err != nil {
		return err
	}
	outcome := outcomeOf(stored.Zone)
	return show(printerOf(cmd), outcome,
		fmt.Sprintf("At the next start, %s with serial %d replaces the zone in etcd.", outcome.Zone, outcome.Serial))
}

// openForWriting opens the database of any zone, and keeps a server from starting on it.
func openForWriting(path string) (*journal.Stored, error) {
	stored, err := journal.Open(path, journal.AnyOrigin)
	switch {
	case errors.Is(err, journal.ErrLocked):
		return nil, fmt.Errorf("%w; stop the server first", err)
	case err != nil && startsWithText(path):
		return nil, fmt.Errorf("%s is text, and no database", path)
	}
	return stored, err
}

// markForReseeding stores, with no change of the zone, the mark that makes a server put it into etcd.
func markForReseeding(log journal.Log, z *zone.Snapshot) error {
	mark, err := cluster.Reseed(log.Stats())
	if err != nil {
		return err
	}
	return log.Append(nil, z, nil, mark)
}

package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/journal"
)

func reseedCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "reseed DATABASE",
		Short: "Have a database replace the zone in etcd, at its server's next start",
		Long: "Have a database replace the zone in etcd, at its server's next start. Use it after etcd was wiped or\n" +
			"restored, on the primary with the latest serial. The others follow unless their serial is later.",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			stored, err := inspect(args[0])
			if err != nil {
				return err
			} else if err := stored.Close(); err != nil {
				return err
			}
			stored, err = journal.Open(args[0], stored.Zone.Origin())
			if err != nil {
				return err
			}
			log, _, err := stored.Start(journal.Options{})
			if err != nil {
				return errors.Join(err, stored.Close())
			}
			mark, err := cluster.Reseed(log.Stats())
			if err == nil {
				err = log.Append(nil, stored.Zone, nil, mark)
			}
			if err := errors.Join(err, log.Close()); err != nil {
				return err
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "At the next start, %s with serial %d replaces the zone in etcd.\n", stored.Zone.Origin(), stored.Zone.Serial())
			return err
		},
	}
}

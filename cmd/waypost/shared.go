package main

import (
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/zone"
)

// groupCommand makes a command that only holds others. Alone it prints its help, and with an unknown
// word it fails.
func groupCommand(name, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use:   name,
		Short: short,
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(commands...)
	return cmd
}

func addRegionFlag(cmd *cobra.Command, region *string) {
	cmd.Flags().StringVar(region, "region", "", "read a number without + as dialled in this region, such as CZ")
}

func addKeyFlag(cmd *cobra.Command, path *string) {
	cmd.Flags().StringVarP(path, "key", "k", "", "sign the requests with the TSIG key in this file")
}

// addServersFlag lets a command whose arguments are servers take them as flags too.
func addServersFlag(cmd *cobra.Command) *[]string {
	return cmd.Flags().StringArrayP("server", "s", nil, "a HOST or HOST:PORT, as an argument would give it; repeatable")
}

// addZoneGuardFlag gives a command that works on a database the flag that says which zone that must have.
func addZoneGuardFlag(cmd *cobra.Command) *string {
	return cmd.Flags().StringP("zone", "z", "", "fail unless the database has this zone")
}

// checkIsZone returns an error if --zone is given, and a database has another zone.
func checkIsZone(zoneFlag, path string, z *zone.Snapshot) error {
	if zoneFlag == "" {
		return nil
	}
	wanted, err := zone.ParseName(zoneFlag)
	if err != nil {
		return fmt.Errorf("--zone: %w", err)
	}
	if !wanted.Equal(z.Origin()) {
		return fmt.Errorf("%s has the zone %s, not %s", path, z.Origin(), wanted)
	}
	return nil
}

// completeFlag has the shell offer some values for a flag.
func completeFlag(cmd *cobra.Command, flag string, choices ...string) {
	complete := cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, complete))
}

// newColumnWriter returns a writer that lines up the cells between tabs. It holds all until its Flush,
// which also returns any error in writing.
func newColumnWriter(w io.Writer) *tabwriter.Writer {
	const padding = 2
	return tabwriter.NewWriter(w, 0, 0, padding, ' ', 0)
}

func formatUTC(t time.Time) string {
	return t.UTC().Format(time.RFC3339)
}

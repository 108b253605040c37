package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/number/numfile"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

func exportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "export",
		Short:             "Print the numbers and blocks of a live zone as a table",
		Example:           "  waypost export --server 192.0.2.1 --key update.key --zone 0.2.4.e164.arpa > numbers.csv",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	options := addTargetFlags(cmd, "the suffix")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return runExport(cmd, options) }
	return cmd
}

func runExport(cmd *cobra.Command, options *targetOptions) error {
	target, space, err := options.parse()
	if err != nil {
		return err
	}
	if target.Origin == "" {
		target.Origin, err = zone.ParseName(target.Trees[space])
		if err != nil {
			return err
		}
	}
	transfer, err := target.Server.Fetch(cmd.Context(), xfr.Request{Origin: target.Origin, Limits: zone.DefaultLimits})
	if err != nil {
		return fmt.Errorf("reading %s from %s: %w", target.Origin, target.Server.Address, err)
	}

	warnLeftOut := func(name zone.Name) {
		cmd.PrintErrf(
			"warning: the NAPTR records of %s are left out, since it is no number or block that is served\n", name)
	}
	return numfile.Export(cmd.OutOrStdout(), transfer.Zone, target.Trees, warnLeftOut)
}

package main

import (
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/number/numfile"
	"github.com/waypost-dns/waypost/internal/zone"
)

func exportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "export",
		Short:             "Print the numbers, blocks and routes of a live zone as a table",
		Example:           "  waypost export --server 192.0.2.1 --key update.key --zone 0.2.4.e164.arpa > numbers.csv",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		PreRunE:           refuseJSON,
	}
	options := addTargetFlags(cmd, "the suffix")
	routesPath := cmd.Flags().String("routes", "", "write the routes to this file, and not below the entries")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return runExport(cmd, options, *routesPath) }
	return cmd
}

func runExport(cmd *cobra.Command, options *targetOptions, routesPath string) error {
	target, current, err := options.fetch(cmd.Context())
	if err != nil {
		return err
	}
	export := numfile.Export{Zone: current, Trees: target.Trees}
	export.LeftOut = func(name zone.Name) {
		cmd.PrintErrf(
			"warning: the NAPTR records of %s are left out, since it is no number or block that is served\n", name)
	}
	if routesPath == "" {
		return export.Write(cmd.OutOrStdout())
	}

	routes, err := os.Create(routesPath)
	if err != nil {
		return err
	}
	export.Routes = routes
	return errors.Join(export.Write(cmd.OutOrStdout()), routes.Close())
}

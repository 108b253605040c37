package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/base/hostport"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

func verifyCommand() *cobra.Command {
	var name, keyFile string
	cmd := &cobra.Command{
		Use:   "verify --zone ZONE SERVER...",
		Short: "Compare a zone's serial and contents across servers",
		Long: "Transfer a zone from each server, and compare it with the first that gives it. A line with -\n" +
			"is a record that the server lacks, and one with + a record that only it has.",
		Example: "  waypost verify --zone example.org --key transfer.key 192.0.2.1 192.0.2.11:1053",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, servers []string) (err error) {
			v := verification{out: bufio.NewWriter(cmd.OutOrStdout())}
			v.origin, err = zone.ParseName(name)
			if err != nil {
				return fmt.Errorf("--zone: %w", err)
			}
			if keyFile != "" {
				v.key, err = tsigkey.ReadFile(keyFile)
				if err != nil {
					return err
				}
			}
			return v.run(cmd.Context(), servers)
		},
	}
	cmd.Flags().StringVarP(&name, "zone", "z", "", "the zone to compare")
	cmd.Flags().StringVarP(&keyFile, "key", "k", "", "sign the requests with the TSIG key in this file")
	cobra.CheckErr(cmd.MarkFlagRequired("zone"))
	return cmd
}

type verification struct {
	origin zone.Name
	key    tsigkey.Key
	out    *bufio.Writer
}

func (v verification) run(ctx context.Context, servers []string) error {
	var (
		reference *zone.Snapshot
		first     string
		failures  []error
	)
	for _, server := range servers {
		server = hostport.DNS(server)
		got, err := xfr.Remote{Address: server, Key: v.key}.Fetch(ctx, xfr.Want{Origin: v.origin, Limits: zone.DefaultLimits})
		if err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", server, err))
			continue
		}
		v.print(fmt.Sprintf("%s: serial %d, %d records", server, got.Serial, got.Zone.Size().Records))
		if reference == nil {
			reference, first = got.Zone, server
		} else if n := v.compare(reference, got.Zone); n > 0 {
			failures = append(failures, fmt.Errorf("%s differs from %s in %d records", server, first, n))
		}
		if err := v.out.Flush(); err != nil {
			return err
		}
	}
	return errors.Join(failures...)
}

func (v verification) print(line string) {
	_, _ = fmt.Fprintln(v.out, line) // Flush reports the error
}

// compare prints and counts the records that differ. Some servers keep the case
// of names and some do not, so that is no difference.
func (v verification) compare(reference, other *zone.Snapshot) (count int) {
	list := func(sign string, set, except zone.RRset) {
		if set.TTL != except.TTL {
			except = zone.RRset{}
		}
		for r := range set.Except(except) {
			v.print(sign + zonefile.Line(r))
			count++
		}
	}
	for want, got := range zone.Differences(reference, other) {
		list("- ", want, got)
		list("+ ", got, want)
	}
	return count
}

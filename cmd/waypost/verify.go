package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/base/hostport"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

// verifyOptions has the flags of waypost verify.
type verifyOptions struct {
	zone    string
	keyFile string
	servers *[]string
}

func verifyCommand() *cobra.Command {
	o := &verifyOptions{}
	cmd := &cobra.Command{
		Use:   "verify --zone ZONE SERVER...",
		Short: "Compare a zone's serial and contents across servers",
		Long: "Transfer a zone from each server, and compare it with the first that gives it. A line with -\n" +
			"is a record that the server lacks, and one with + a record that only it has.",
		Example: "  waypost verify --zone example.org --key transfer.key 192.0.2.1 192.0.2.11:1053",
		RunE:    o.run,
	}
	cmd.Flags().StringVarP(&o.zone, "zone", "z", "", "the zone to compare")
	o.servers = addServersFlag(cmd)
	addKeyFlag(cmd, &o.keyFile)
	cobra.CheckErr(cmd.MarkFlagRequired("zone"))
	return cmd
}

func (o *verifyOptions) run(cmd *cobra.Command, args []string) error {
	servers := slices.Concat(*o.servers, args)
	if len(servers) == 0 {
		return fmt.Errorf("a server is missing; the usage is: %s", cmd.UseLine())
	}
	origin, err := zone.ParseName(o.zone)
	if err != nil {
		return fmt.Errorf("--zone: %w", err)
	}
	key, err := readOptionalKey(o.keyFile)
	if err != nil {
		return err
	}

	out, flush := bufferedPrinterOf(cmd)
	v := verifier{origin: origin, key: key, out: out}
	var failures []error
	for _, server := range servers {
		failures = append(failures, v.verify(cmd.Context(), hostport.WithDNSPort(server)))
		if err := flush(); err != nil {
			return err
		}
	}
	return errors.Join(failures...)
}

// A verifier compares the copies of a zone with the first that it gets.
type verifier struct {
	origin zone.Name
	key    tsigkey.Key
	out    printer

	reference       *zone.Snapshot
	referenceServer string
}

// verify prints what a server has. It returns an error if the server gives no copy, or one that differs.
func (v *verifier) verify(ctx context.Context, server string) error {
	remote := xfr.Remote{Address: server, Key: v.key}
	transfer, err := remote.Fetch(ctx, xfr.Request{Origin: v.origin, Limits: zone.DefaultLimits})
	if err != nil {
		return fmt.Errorf("%s: %w", server, err)
	}
	type serversCopy struct {
		Server string `json:"server"`
		zoneOutcome
	}
	got := serversCopy{Server: server, zoneOutcome: outcomeOf(transfer.Zone)}
	_ = show(v.out, got, fmt.Sprintf("%s: serial %d, %d records", server, got.Serial, got.Records))

	if v.reference == nil {
		v.reference = transfer.Zone
		v.referenceServer = server
		return nil
	}
	if count := v.printDifferences(transfer.Zone); count > 0 {
		return fmt.Errorf("%s differs from %s in %d records", server, v.referenceServer, count)
	}
	return nil
}

// printDifferences prints and counts the records in which a copy differs from the reference. Some servers
// keep the case of names and some do not, so that is no difference.
func (v *verifier) printDifferences(other *zone.Snapshot) int {
	count := 0
	for want, got := range zone.Differences(v.reference, other) {
		count += v.printMissing(onlyBefore, want, got)
		count += v.printMissing(onlyAfter, got, want)
	}
	return count
}

// printMissing prints, each after a sign, the records of a set that another lacks, and counts them. If
// the two differ in their TTL, that is all the records.
func (v *verifier) printMissing(sign string, set, other zone.RRset) int {
	if set.TTL != other.TTL {
		other = zone.RRset{}
	}
	count := 0
	for record := range set.Except(other) {
		_ = showDifference(v.out, sign, record)
		count++
	}
	return count
}

package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/miekg/dns"
	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/base/hostport"
	"github.com/waypost-dns/waypost/internal/number/numfile"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/replica/importer"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// liveZone is the flags that say where a table's entries are.
type liveZone struct {
	server, keyFile, zone, space string
	suffixes                     []string
}

func addLiveZone(cmd *cobra.Command, zoneDefault string) *liveZone {
	z, flags := &liveZone{}, cmd.Flags()
	flags.StringVarP(&z.server, "server", "s", "127.0.0.1", "the HOST or HOST:PORT of the server")
	flags.StringVarP(&z.keyFile, "key", "k", "", "sign the requests with the TSIG key in this file")
	flags.StringVarP(&z.zone, "zone", "z", "", "the zone (default: "+zoneDefault+")")
	flags.StringVar(&z.space, "space", e164.Phone.String(), "the space of --suffix, and of rows that name none")
	flags.StringArrayVar(&z.suffixes, "suffix", nil, "the root of the tree, or SPACE=SUFFIX for another space's; repeatable")
	complete(cmd, "space", "phone", "infrastructure", "ean", "plate", "isn")
	return z
}

func (z *liveZone) target() (t importer.Target, space e164.Space, err error) {
	t.Server.Address = hostport.DNS(z.server)
	space, err = e164.ParseSpace(z.space)
	if err != nil {
		return t, space, fmt.Errorf("--space: %w", err)
	}
	if z.zone != "" {
		t.Origin, err = zone.ParseName(dns.CanonicalName(z.zone))
		if err != nil {
			return t, space, fmt.Errorf("--zone: %w", err)
		}
	}
	t.Trees, err = z.trees(space)
	if err != nil {
		return t, space, fmt.Errorf("--suffix: %w", err)
	}
	if z.keyFile != "" {
		t.Server.Key, err = tsigkey.ReadFile(z.keyFile)
	}
	return t, space, err
}

func (z *liveZone) trees(main e164.Space) (numplan.Trees, error) {
	trees := make(numplan.Trees)
	if name, usual := dns.CanonicalName(z.zone), main.DefaultSuffix(); !dns.IsSubDomain(name, usual) && !dns.IsSubDomain(usual, name) {
		trees[main], _ = numplan.SplitSuffix(name, main)
	}
	for _, suffix := range z.suffixes {
		space, err := main, error(nil)
		if name, rest, ok := strings.Cut(suffix, "="); ok {
			space, err = e164.ParseSpace(name)
			suffix = rest
		}
		if _, bad := zone.ParseName(suffix); err != nil || bad != nil {
			return nil, errors.Join(err, bad)
		}
		trees[space], _ = numplan.SplitSuffix(dns.CanonicalName(suffix), space)
	}
	if trees[e164.Infrastructure] == "" {
		trees[e164.Infrastructure] = trees[e164.Phone]
	}
	for space := range e164.ISN + 1 {
		if trees[space] == "" {
			trees[space] = space.DefaultSuffix()
		}
	}
	return trees, nil
}

func importCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import FILE.csv...",
		Short: "Put a number table into a live zone",
		Long: "Replace the NAPTR records of each number and block of a table, and leave the rest of the zone\n" +
			"alone. Nothing is sent if a row is bad. After an interruption, run it again.",
		Example:           "  waypost import --server 192.0.2.1 --key update.key numbers.csv",
		Args:              cobra.MinimumNArgs(1),
		ValidArgsFunction: cobra.FixedCompletions([]string{"csv", "tsv", "txt"}, cobra.ShellCompDirectiveFilterFileExt),
	}
	var source numfile.Source
	where := addLiveZone(cmd, "the one that the server has for the first row")
	addRegion(cmd, &source.Region)
	dryRun := cmd.Flags().BoolP("dry-run", "n", false, "print the changes, and make none")
	batch := cmd.Flags().Int("batch", 250, "the most entries in one update")

	cmd.RunE = func(cmd *cobra.Command, files []string) (err error) {
		if *batch < 1 {
			return errors.New("--batch must be positive")
		}
		if source.Region != "" {
			if err := e164.CheckRegion(source.Region); err != nil {
				return fmt.Errorf("--region: %w", err)
			}
		}
		var target importer.Target
		target, source.Space, err = where.target()
		if err != nil {
			return err
		}
		source.Files, source.Report = files, func(err error) { cmd.PrintErrln(err) }
		plan, err := importer.Prepare(cmd.Context(), source, target)
		if err != nil {
			return fmt.Errorf("nothing is changed: %w", err)
		}
		for _, warning := range plan.Warnings {
			cmd.PrintErrln("warning:", warning)
		}
		if *dryRun {
			return preview(cmd.OutOrStdout(), plan)
		}
		return send(cmd, plan, *batch)
	}
	return cmd
}

func summary(plan *importer.Plan) string {
	return fmt.Sprintf("%d new, %d changed, %d as they were", plan.New, plan.Changed, plan.Same)
}

func preview(w io.Writer, plan *importer.Plan) error {
	out := bufio.NewWriter(w) // Flush reports the error
	for name, e := range plan.Pending() {
		for r := range plan.Replaces(name).Records() {
			_, _ = fmt.Fprintln(out, "-", zonefile.Line(r))
		}
		for r := range e.Answer.Records() {
			r.Owner = name
			_, _ = fmt.Fprintln(out, "+", zonefile.Line(r))
		}
	}
	_, _ = fmt.Fprintln(out, "Dry run:", summary(plan))
	return out.Flush()
}

func send(cmd *cobra.Command, plan *importer.Plan, batch int) error {
	total := plan.New + plan.Changed
	bar := progressbar.NewOptions(max(total, 1),
		progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSetVisibility(term.IsTerminal(int(os.Stderr.Fd()))),
		progressbar.OptionShowCount(), progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
	var sent atomic.Int64
	err := plan.Send(cmd.Context(), batch, func(entries int) {
		sent.Add(int64(entries))
		_ = bar.Add(entries) // a bar that cannot be drawn is no reason to stop
	})
	_ = bar.Clear()
	if err != nil {
		return fmt.Errorf("%w; %d of %d entries are confirmed, and another run goes on from there", err, sent.Load(), total)
	}
	if !plan.BlocksWork(cmd.Context()) {
		cmd.PrintErrf("warning: the blocks are stored but route nothing, until %s has enum with blocks in its server block\n", plan.Origin)
	}
	_, err = fmt.Fprintln(cmd.OutOrStdout(), "Imported:", summary(plan))
	return err
}

func exportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "export",
		Short:             "Print the numbers and blocks of a live zone as a table",
		Example:           "  waypost export --server 192.0.2.1 --key update.key --zone 0.2.4.e164.arpa > numbers.csv",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	where := addLiveZone(cmd, "the suffix")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		target, space, err := where.target()
		if err != nil {
			return err
		}
		if target.Origin == "" {
			target.Origin, err = zone.ParseName(target.Trees[space])
			if err != nil {
				return err
			}
		}
		got, err := target.Server.Fetch(cmd.Context(), xfr.Want{Origin: target.Origin, Limits: zone.DefaultLimits})
		if err != nil {
			return fmt.Errorf("reading %s from %s: %w", target.Origin, target.Server.Address, err)
		}
		return numfile.Export(cmd.OutOrStdout(), got.Zone, target.Trees, func(name zone.Name) {
			cmd.PrintErrf("warning: the NAPTR records of %s are left out, since it is no number or block that is served\n", name)
		})
	}
	return cmd
}

package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/numfile"
	"github.com/waypost-dns/waypost/internal/replica/importer"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

const (
	defaultBatch = 250
	// progressInterval is the least time between two drawings of the progress bar.
	progressInterval = 100 * time.Millisecond
)

// importOptions has the flags of waypost import.
type importOptions struct {
	target *targetOptions
	region string
	dryRun bool
	batch  int
}

func importCommand() *cobra.Command {
	o := &importOptions{}
	extensions := []string{"csv", "tsv", "txt"}
	cmd := &cobra.Command{
		Use:   "import FILE.csv...",
		Short: "Put a number table into a live zone",
		Long: "Replace the NAPTR records of each number and block of a table, and leave the rest of the zone\n" +
			"alone. Nothing is sent if a row is bad. After an interruption, run it again.",
		Example:           "  waypost import --server 192.0.2.1 --key update.key numbers.csv",
		Args:              cobra.MinimumNArgs(1),
		ValidArgsFunction: cobra.FixedCompletions(extensions, cobra.ShellCompDirectiveFilterFileExt),
		RunE:              o.run,
	}
	o.target = addTargetFlags(cmd, "the one that the server has for the first row")
	addRegionFlag(cmd, &o.region)
	cmd.Flags().BoolVarP(&o.dryRun, "dry-run", "n", false, "print the changes, and make none")
	cmd.Flags().IntVar(&o.batch, "batch", defaultBatch, "the most entries in one update")
	return cmd
}

func (o *importOptions) run(cmd *cobra.Command, files []string) error {
	if o.batch < 1 {
		return errors.New("--batch must be positive")
	}
	if o.region != "" {
		if err := e164.CheckRegion(o.region); err != nil {
			return fmt.Errorf("--region: %w", err)
		}
	}
	target, space, err := o.target.parse()
	if err != nil {
		return err
	}

	source := numfile.Source{
		Files:  files,
		Region: o.region,
		Space:  space,
		Report: func(fault error) { cmd.PrintErrln(fault) },
	}
	plan, err := importer.Prepare(cmd.Context(), source, target)
	if err != nil {
		return fmt.Errorf("nothing is changed: %w", err)
	}
	for _, warning := range plan.Warnings {
		cmd.PrintErrln("warning:", warning)
	}
	if o.dryRun {
		return writePreview(cmd.OutOrStdout(), plan)
	}
	return o.send(cmd, plan)
}

func summaryOf(plan *importer.Plan) string {
	return fmt.Sprintf("%d new, %d changed, %d as they were", plan.New, plan.Changed, plan.Same)
}

// writePreview writes the records that a plan would delete and add.
func writePreview(w io.Writer, plan *importer.Plan) error {
	out := bufio.NewWriter(w) // Its Flush returns any error in writing.
	for name, entry := range plan.Pending() {
		for record := range plan.CurrentRecords(name).Records() {
			_, _ = fmt.Fprintln(out, "-", zonefile.Line(record))
		}
		for record := range entry.Answer.Records() {
			record.Owner = name
			_, _ = fmt.Fprintln(out, "+", zonefile.Line(record))
		}
	}
	_, _ = fmt.Fprintln(out, "Dry run:", summaryOf(plan))
	return out.Flush()
}

// send carries out a plan, and says how it went.
func (o *importOptions) send(cmd *cobra.Command, plan *importer.Plan) error {
	total := plan.New + plan.Changed
	bar := newProgressBar(total)
	var confirmed atomic.Int64
	err := plan.Send(cmd.Context(), o.batch, func(entries int) {
		confirmed.Add(int64(entries))
		_ = bar.Add(entries) // A bar that cannot be drawn is no reason to stop.
	})
	_ = bar.Clear()
	if err != nil {
		return fmt.Errorf("%w; %d of %d entries are confirmed, and another run goes on from there",
			err, confirmed.Load(), total)
	}

	if !plan.BlocksWork(cmd.Context()) {
		cmd.PrintErrf(
			"warning: the blocks are stored but route nothing, until %s has enum with blocks in its server block\n",
			plan.Origin)
	}
	_, err = fmt.Fprintln(cmd.OutOrStdout(), "Imported:", summaryOf(plan))
	return err
}

// newProgressBar returns a bar on standard error, which shows only if that is a terminal.
func newProgressBar(total int) *progressbar.ProgressBar {
	return progressbar.NewOptions(max(total, 1),
		progressbar.OptionSetWriter(os.Stderr),
		progressbar.OptionSetVisibility(term.IsTerminal(int(os.Stderr.Fd()))),
		progressbar.OptionShowCount(),
		progressbar.OptionThrottle(progressInterval),
		progressbar.OptionClearOnFinish(),
	)
}

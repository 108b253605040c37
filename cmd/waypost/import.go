package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/numdiff"
	"github.com/waypost-dns/waypost/internal/number/numfile"
	"github.com/waypost-dns/waypost/internal/replica/importer"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	defaultBatch = 250
	// progressInterval is the least time between two drawings of the progress bar.
	progressInterval = 100 * time.Millisecond
)

// standardInput is the name in messages of the file that is given as "-".
const standardInput = "standard input"

// importOptions has the flags of waypost import.
type importOptions struct {
	target *targetOptions
	region string
	dryRun bool
	batch  int

	database string
	zoneFile string

	routes  []string
	columns []string
	header  string
	ranges  string

	sync       bool
	keepBlocks bool
	prefixes   []string
	maxDelete  string
}

func importCommand() *cobra.Command {
	o := &importOptions{}
	extensions := []string{"csv", "tsv", "txt", "gz"}
	cmd := &cobra.Command{
		Use:   "import FILE.csv...",
		Short: "Put a number table into a live zone",
		Long: "Replace the records of each number, block and route of a table, and leave the rest of the zone\n" +
			"alone. Nothing is sent if a row is bad. After an interruption, run it again.\n" +
			"A file may be gzipped, and - is standard input.",
		Example: "  waypost import --server 192.0.2.1 --key update.key numbers.csv\n" +
			"  waypost import --database e164.arpa.db numbers.csv\n" +
			"  waypost import --sync --column 'number=+{msisdn}' --column 'route={operator}' \\\n" +
			"    --routes routes.csv ported.csv",
		ValidArgsFunction: cobra.FixedCompletions(extensions, cobra.ShellCompDirectiveFilterFileExt),
		RunE:              o.run,
	}
	o.target = addTargetFlags(cmd, "the one that the server has for the first row")
	addRegionFlag(cmd, &o.region)
	flags := cmd.Flags()
	flags.BoolVarP(&o.dryRun, "dry-run", "n", false, "print the changes, and make none")
	flags.IntVar(&o.batch, "batch", defaultBatch, "the most entries in one update")
	flags.StringArrayVar(&o.routes, "routes", nil, "a table with route in the place of number; repeatable")
	flags.StringArrayVar(&o.columns, "column", nil,
		"make a column from the file's, as NAME=TEMPLATE with {3} or {heading} for a cell; repeatable")
	flags.StringVar(&o.header, "header", "", "whether the files have a header: yes or no")
	flags.StringVar(&o.ranges, "ranges", "numbers", "what a range becomes: numbers or prefixes")
	flags.BoolVar(&o.sync, "sync", false, "also delete the entries that the files lack")
	flags.BoolVar(&o.keepBlocks, "keep-blocks", false, "have --sync delete only numbers, and no blocks")
	flags.StringArrayVar(&o.prefixes, "prefix", nil, "change nothing outside this prefix, such as +420602; repeatable")
	flags.StringVar(&o.maxDelete, "max-delete", "",
		fmt.Sprintf("the percentage of the entries that --sync may delete (default %d)", numdiff.DefaultMaxDelete))
	flags.StringVar(&o.database, "database", "", "write into this database of a stopped server, with no DNS in between")
	flags.StringVar(&o.zoneFile, "zone-file", "", "the zone file from which to make --database, if that is missing")
	cmd.MarkFlagsMutuallyExclusive("database", "server")
	completeFlag(cmd, "header", "yes", "no")
	completeFlag(cmd, "ranges", "numbers", "prefixes")
	return cmd
}

func (o *importOptions) run(cmd *cobra.Command, files []string) error {
	if o.batch < 1 {
		return errors.New("--batch must be positive")
	}
	if len(files) == 0 && (o.routes == nil || o.sync) {
		return errors.New("import needs a file, or - for standard input")
	}
	source, errSource := o.source(cmd, files)
	options, errOptions := o.diffOptions()
	target, space, errTarget := o.target.parse()
	if err := cmp.Or(errSource, errOptions, errTarget); err != nil {
		return err
	}
	source.Space = space
	if o.database != "" {
		return o.intoDatabase(cmd, source, options)
	}
	if o.zoneFile != "" {
		return errors.New("--zone-file is only for --database")
	}

	plan, err := importer.Prepare(cmd.Context(), source, target, options)
	if isDone, err := o.review(cmd, plan, err); isDone {
		return err
	}
	return o.send(cmd, plan)
}

// review takes the outcome of preparing a plan, and prints its warnings. It reports whether the import ends here,
// as it does after an error and in a dry run.
func (o *importOptions) review(cmd *cobra.Command, plan *importer.Plan, err error) (bool, error) {
	if errors.Is(err, numdiff.ErrTooManyDeletions) {
		err = fmt.Errorf("%w; if that is meant, raise --max-delete", err)
	}
	if err != nil {
		return true, fmt.Errorf("nothing is changed: %w", err)
	}
	for _, warning := range plan.Warnings {
		cmd.PrintErrln("warning:", warning)
	}
	if o.dryRun {
		return true, o.showPreview(cmd, plan)
	}
	return false, nil
}

// source says how the files are to be read.
func (o *importOptions) source(cmd *cobra.Command, files []string) (source numfile.Source, err error) {
	source = numfile.Source{
		Files:      files,
		RouteFiles: o.routes,
		Syntax:     numfile.CommandFlags,
		Region:     o.region,
		Report:     func(fault error) { cmd.PrintErrln(fault) },
	}
	for _, paths := range [][]string{source.Files, source.RouteFiles} {
		for i := slices.Index(paths, "-"); i >= 0; i = slices.Index(paths, "-") {
			if source.Readers != nil {
				return source, errors.New("standard input can be read only once")
			}
			source.Readers = map[string]io.Reader{standardInput: cmd.InOrStdin()}
			paths[i] = standardInput
		}
	}

	if o.region != "" {
		if err := e164.CheckRegion(o.region); err != nil {
			return source, fmt.Errorf("--region: %w", err)
		}
	}
	if o.header != "" {
		if err := source.Layout.SetHeader(o.header); err != nil {
			return source, fmt.Errorf("--header: %w", err)
		}
	}
	for _, assignment := range o.columns {
		if err := source.Layout.SetAssignment(assignment); err != nil {
			return source, fmt.Errorf("--column: %w", err)
		}
	}
	source.RangesAsPrefixes, err = numfile.ParseRanges(o.ranges)
	if err != nil {
		return source, fmt.Errorf("--ranges: %w", err)
	}
	return source, nil
}

func (o *importOptions) diffOptions() (numdiff.Options, error) {
	options := numdiff.Options{Sync: o.sync, KeepBlocks: o.keepBlocks}
	for _, prefix := range o.prefixes {
		if err := options.AddPrefix(prefix); err != nil {
			return options, fmt.Errorf("--prefix: %w", err)
		}
	}
	if err := options.SetMaxDelete(o.maxDelete); err != nil {
		return options, fmt.Errorf("--max-delete: %w", err)
	}
	return options, nil
}

// showCounts prints what a plan changes.
func (o *importOptions) showCounts(out printer, plan *importer.Plan) error {
	verdict := "Imported"
	if o.dryRun {
		verdict = "Dry run"
	}
	text := fmt.Sprintf("%s: %d new, %d changed, %d as they were", verdict, plan.New, plan.Changed, plan.Same)
	if o.sync || plan.Deleted > 0 {
		text += fmt.Sprintf(", %d deleted", plan.Deleted)
	}
	return show(out, plan.Counts, text)
}

// showPreview prints the records that a plan would delete and add.
func (o *importOptions) showPreview(cmd *cobra.Command, plan *importer.Plan) error {
	out, flush := bufferedPrinterOf(cmd)
	for c := range plan.Changes() {
		showRecords(out, onlyBefore, c.Old)
		showRecords(out, onlyAfter, c.New)
	}
	_ = o.showCounts(out, plan)
	return flush()
}

// showRecords prints each record of a set after a sign. It is for a printer with a buffer, whose flush returns any
// error in that.
func showRecords(out printer, sign string, set zone.RRset) {
	for record := range set.Records() {
		_ = showDifference(out, sign, record)
	}
}

// send carries out a plan, and says how it went.
func (o *importOptions) send(cmd *cobra.Command, plan *importer.Plan) error {
	total := plan.Pending()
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
	return o.showCounts(printerOf(cmd), plan)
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

package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/number/blocks"
)

// blocksOptions has the flags of waypost blocks.
type blocksOptions struct {
	target *targetOptions
	dryRun bool
}

func blocksCommand() *cobra.Command {
	o := &blocksOptions{}
	cmd := &cobra.Command{
		Use:   "blocks",
		Short: "Turn the wildcards of a live zone into blocks",
		Long: "Give each wildcard that routes numbers, such as *.9.4, a block with the same records. A number\n" +
			"that is added below it then leaves its neighbours their route.\n" +
			"The server needs blocks in its enum stanza.",
		Example:           "  waypost blocks --server 192.0.2.1 --key update.key --zone e164.arpa",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              o.run,
	}
	o.target = addTargetFlags(cmd, "the suffix")
	cmd.Flags().BoolVarP(&o.dryRun, "dry-run", "n", false, "print the blocks, and add none")
	return cmd
}

func (o *blocksOptions) run(cmd *cobra.Command, _ []string) error {
	target, current, err := o.target.fetch(cmd.Context())
	if err != nil {
		return err
	}
	wildcards := blocks.WildcardsOf(current)
	added := wildcards.AsBlocks(current)
	summary := fmt.Sprintf("%d wildcards make %d blocks", len(wildcards), len(added))
	counts := map[string]int{"wildcards": len(wildcards), "blocks": len(added)}

	if o.dryRun {
		out, flush := bufferedPrinterOf(cmd)
		for _, set := range added {
			showRecords(out, onlyAfter, set)
		}
		_ = show(out, counts, "Dry run: "+summary)
		return flush()
	}
	if err := target.AddBlocks(cmd.Context(), current, added, defaultBatch); err != nil {
		return fmt.Errorf("%w; another run goes on from there", err)
	}
	return show(printerOf(cmd), counts,
		fmt.Sprintf("Done: %s, which work if %s has enum with blocks in its server block", summary, target.Origin))
}

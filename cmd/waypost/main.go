// Command waypost is the command-line companion of the Waypost server. It looks numbers up, moves tables
// into and out of live zones, makes and rolls keys, and inspects servers and their databases, and
// restores those.
//
// Each command is made by a function that is named after it, such as lookupCommand.
package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/ddds"
)

// The exit statuses other than success.
const (
	exitFailure  = 1
	exitNotFound = 2
)

func main() {
	if err := newCommand().Execute(); err != nil {
		fmt.Fprintln(os.Stderr, "waypost:", err)
		os.Exit(exitStatus(err))
	}
}

func exitStatus(err error) int {
	if errors.Is(err, ddds.ErrNotFound) {
		return exitNotFound
	}
	return exitFailure
}

// newCommand returns the root of all commands.
func newCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "waypost",
		Short:         "Tools for running and using a Waypost server",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(
		blocksCommand(),
		dsCommand(),
		exportCommand(),
		healthCommand(),
		importCommand(),
		keygenCommand(),
		kskCommand(),
		lookupCommand(),
		nameCommand(),
		probeCommand(),
		restoreCommand(),
		verifyCommand(),
		zoneCommand(),
	)
	return root
}

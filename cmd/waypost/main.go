// Command waypost is the command-line companion of the Waypost server. It looks numbers up, moves tables
// into and out of live zones, makes and rolls keys, and inspects servers and their databases, and
// restores those.
//
// Each command is made by a function that is named after it, such as lookupCommand.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/waypost-dns/waypost/internal/base/progress"
	"github.com/waypost-dns/waypost/internal/base/tuning"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/internal/base/version"
)

// The exit statuses other than success.
const (
	exitFailure  = 1
	exitNotFound = 2
)

func main() {
	tuning.Apply()
	ctx := progress.With(context.Background(), func(line string) { fmt.Fprintln(os.Stderr, line) })
	if err := newCommand().ExecuteContext(ctx); err != nil {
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

// explainArguments makes a command and all below it show their usage when they get too few or too many
// arguments.
func explainArguments(cmd *cobra.Command) {
	for _, below := range cmd.Commands() {
		explainArguments(below)
	}
	check := cmd.Args
	if check == nil || cmd.HasSubCommands() {
		return
	}
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if check(cmd, args) == nil {
			return nil
		}
		problem := "the arguments do not fit"
		if len(args) == 0 {
			problem = "an argument is missing"
		}
		return fmt.Errorf("%s; the usage is: %s", problem, cmd.UseLine())
	}
}

// refuseURLOfDNSServer catches the portal's URL as the --server of a command that speaks DNS.
func refuseURLOfDNSServer(cmd *cobra.Command, _ []string) error {
	server := cmd.Flag("server")
	callsPortal := cmd.Flag("token") != nil
	if server != nil && !callsPortal && strings.Contains(server.Value.String(), "://") {
		return errors.New("--server: this command speaks DNS, so give HOST or HOST:PORT, and not a URL")
	}
	return nil
}

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print Waypost's version and commit",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return show(printerOf(cmd), map[string]string{"version": version.Text()}, "Waypost "+version.Text())
		},
	}
}

// newCommand returns the root of all commands.
func newCommand() *cobra.Command {
	root := &cobra.Command{
		Use:               "waypost",
		Short:             "Tools for running and using a Waypost server",
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: refuseURLOfDNSServer,
	}
	root.PersistentFlags().Bool(jsonFlag, false, "print each result as one line of JSON")
	root.AddCommand(
		blocksCommand(),
		convertCommand(),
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
		versionCommand(),
		zoneCommand(),
	)
	explainArguments(root)
	return root
}

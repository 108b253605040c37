package main

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

func zoneCommand() *cobra.Command {
	cmd := groupCommand("zone", "Work on the zones of a running server, or on the database of a stopped one",
		zoneExportCommand(),
		readingCommand("check", "Verify a zone's database, and look for what other servers would reject", checkZone),
		historyCommand(),
		reseedCommand(),
	)
	cmd.AddCommand(controlCommands()...)
	return cmd
}

func zoneExportCommand() *cobra.Command {
	cmd := readingCommand("export", "Print a zone as a zone file", exportZone)
	orFromPortal(cmd, func(cmd *cobra.Command, portal *portalClient) error {
		route := portal.zonePath("/export?format=zone")
		return portal.call(cmd.Context(), http.MethodGet, route, nil, cmd.OutOrStdout())
	})
	return cmd
}

// orFromPortal lets a command that reads a database ask a running server instead. It does so if it is given
// --zone, --server or --token.
func orFromPortal(cmd *cobra.Command, ask func(*cobra.Command, *portalClient) error) {
	portal := newPortalClient(cmd)
	readDatabase := cmd.RunE
	cmd.Use += " | --zone ZONE"
	cmd.Args = cobra.MaximumNArgs(1)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		isForServer := portal.zone != "" || portal.server != "" || portal.tokenFile != ""
		if !isForServer && len(args) == 1 {
			return readDatabase(cmd, args)
		}
		if rest, err := portal.takeZone(args); err != nil || len(rest) > 0 {
			return errors.New("give either a database, or --zone for a zone of a running server")
		}
		return ask(cmd, portal)
	}
}

// inspectDatabase opens a database for reading.
func inspectDatabase(path string) (*journal.Stored, error) {
	stored, err := journal.Inspect(path)
	if errors.Is(err, journal.ErrLocked) {
		return nil, fmt.Errorf("%w; stop the server first, or ask it with --zone", err)
	}
	if err != nil && startsWithText(path) {
		return nil, fmt.Errorf("%s is text, and no database; for a zone file, give its zone with --origin", path)
	}
	return stored, err
}

// startsWithText reports whether a file can be read, and its start is text.
func startsWithText(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	const sniffedBytes = 512
	start, err := io.ReadAll(io.LimitReader(file, sniffedBytes))
	return err == nil && len(start) > 0 && strings.HasPrefix(http.DetectContentType(start), "text/")
}

// A zoneAction prints something about a zone. It also gets some lines about the zone's database, which
// are empty for a zone file.
type zoneAction func(out io.Writer, z *zone.Snapshot, aboutDatabase string) error

// readingCommand makes a command that runs an action on the zone in a database, or in a zone file.
func readingCommand(name, short string, action zoneAction) *cobra.Command {
	cmd := &cobra.Command{
		Use:   name + " DATABASE",
		Short: short,
		Example: "  waypost zone " + name + " example.org.db\n" +
			"  waypost zone " + name + " --origin example.org example.org.zone",
		Args: cobra.ExactArgs(1),
	}
	origin := cmd.Flags().String("origin", "", "read a zone file for this zone, not a database")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *origin != "" {
			return runOnZoneFile(cmd, args[0], *origin, action)
		}
		return runOnDatabase(cmd, args[0], action)
	}
	return cmd
}

func runOnZoneFile(cmd *cobra.Command, path, originFlag string, action zoneAction) error {
	origin, err := zone.ParseName(originFlag)
	if err != nil {
		return fmt.Errorf("--origin: %w", err)
	}
	source := zonefile.Source{Path: path, Origin: origin, Limits: zone.DefaultLimits}
	file, err := source.Load(cmd.Context())
	if err != nil {
		return err
	}
	for _, warning := range file.Warnings {
		cmd.PrintErrln("warning:", warning)
	}
	return action(cmd.OutOrStdout(), file.Zone, "")
}

func runOnDatabase(cmd *cobra.Command, path string, action zoneAction) error {
	stored, err := inspectDatabase(path)
	if err != nil {
		return err
	}
	err = action(cmd.OutOrStdout(), stored.Zone, describeDatabase(stored))
	return errors.Join(err, stored.Close())
}

// describeDatabase returns some lines about a database's format and state.
func describeDatabase(stored *journal.Stored) string {
	if stored.Format == journal.FormatStock {
		return "a database of CoreDNS's own dynupdate, which the server migrates when it starts\n"
	}
	stats := stored.Stats()
	text := fmt.Sprintf("database format %d, with %d changes in %d bytes of history\n",
		stored.Format, stats.Entries, stats.HistoryBytes)
	if !stats.Expires.IsZero() {
		text += "as a secondary's copy, it expires at " + formatUTC(stats.Expires) + "\n"
	}
	if stats.Mark != "" {
		text += cluster.Describe(stats) + "\n"
	}
	return text
}

func exportZone(out io.Writer, z *zone.Snapshot, _ string) error {
	return zonefile.Write(out, z)
}

// checkZone prints a summary of a zone, and returns its faults as the error.
func checkZone(out io.Writer, z *zone.Snapshot, aboutDatabase string) error {
	summary := fmt.Sprintf("%s: serial %d, %d records\n%s", z.Origin(), z.Serial(), z.Size().Records, aboutDatabase)
	if expiry := signer.EarliestExpiry(z, time.Now()); !expiry.IsZero() {
		summary += "signed; the first signature expires at " + formatUTC(expiry) + "\n"
	}
	// The portal's zone is never served, so what other servers would reject in it is no fault.
	if z.Origin().Equal(accounts.Origin) {
		_, err := io.WriteString(out, summary+"these are the portal's accounts\n")
		return err
	}
	_, err := io.WriteString(out, summary)
	for _, fault := range z.Faults() {
		err = errors.Join(err, fault)
	}
	return err
}

package main

import (
	"cmp"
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
		zoneCheckCommand(),
		historyCommand(),
		reseedCommand(),
	)
	cmd.AddCommand(controlCommands()...)
	return cmd
}

func zoneCheckCommand() *cobra.Command {
	cmd := readingCommand("check", "Verify a zone's database, and look for what other servers would reject", checkZone)
	cmd.Flags().StringP("zone", "z", "", "the zone of a zone file, or that a database must have")
	return cmd
}

func zoneExportCommand() *cobra.Command {
	cmd := readingCommand("export", "Print a zone as a zone file", exportZone)
	cmd.PreRunE = refuseJSON
	portal := newPortalClient(cmd)
	orFromPortal(cmd, portal, func(cmd *cobra.Command) error {
		route := portal.zonePath("/export?format=zone")
		return portal.call(cmd.Context(), http.MethodGet, route, nil, cmd.OutOrStdout())
	})
	return cmd
}

// orFromPortal lets a command that reads a file ask a running server instead. It does so if it is given --server,
// --token, or no file.
func orFromPortal(cmd *cobra.Command, portal *portalClient, ask func(*cobra.Command) error) {
	readDatabase := cmd.RunE
	cmd.Use += " | --zone ZONE"
	cmd.Args = cobra.MaximumNArgs(1)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if portal.server == "" && portal.tokenFile == "" && len(args) == 1 {
			return readDatabase(cmd, args)
		}
		if rest, err := portal.takeZone(args); err != nil || len(rest) > 0 {
			return errors.New("give either a database, or --zone for a zone of a running server")
		}
		return ask(cmd)
	}
}

// inspectDatabase opens a database for reading.
func inspectDatabase(path string) (*journal.Stored, error) {
	stored, err := journal.Inspect(path)
	if errors.Is(err, journal.ErrLocked) {
		return nil, fmt.Errorf("%w; stop the server first, or ask it with --zone", err)
	}
	if err != nil && startsWithText(path) {
		return nil, fmt.Errorf("%s is text, and no database; for a zone file, give its zone with --zone", path)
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
type zoneAction func(out printer, z *zone.Snapshot, aboutDatabase string) error

// readingCommand makes a command that runs an action on the zone in a database, or in a zone file. The caller
// gives it the flag --zone.
func readingCommand(name, short string, action zoneAction) *cobra.Command {
	cmd := &cobra.Command{
		Use:   name + " DATABASE",
		Short: short,
		Example: "  waypost zone " + name + " example.org.db\n" +
			"  waypost zone " + name + " --zone example.org example.org.zone",
		Args: cobra.ExactArgs(1),
	}
	origin := cmd.Flags().String("origin", "", "like --zone, but the file is always taken for a zone file")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		zoneFlag := cmd.Flag("zone").Value.String()
		if *origin != "" || (zoneFlag != "" && startsWithText(args[0])) {
			return runOnZoneFile(cmd, args[0], cmp.Or(*origin, zoneFlag), action)
		}
		return runOnDatabase(cmd, args[0], zoneFlag, action)
	}
	return cmd
}

func runOnZoneFile(cmd *cobra.Command, path, originFlag string, action zoneAction) error {
	origin, err := zone.ParseName(originFlag)
	if err != nil {
		return fmt.Errorf("the zone: %w", err)
	}
	source := zonefile.Source{Path: path, Origin: origin, Limits: zone.DefaultLimits}
	file, err := source.Load(cmd.Context())
	if err != nil {
		return err
	}
	for _, warning := range file.Warnings {
		cmd.PrintErrln("warning:", warning)
	}
	return action(printerOf(cmd), file.Zone, "")
}

func runOnDatabase(cmd *cobra.Command, path, zoneFlag string, action zoneAction) error {
	stored, err := inspectDatabase(path)
	if err != nil {
		return err
	}
	err = checkIsZone(zoneFlag, path, stored.Zone)
	if err == nil {
		err = action(printerOf(cmd), stored.Zone, describeDatabase(stored))
	}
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

func exportZone(out printer, z *zone.Snapshot, _ string) error {
	return zonefile.Write(out, z)
}

// checkZone prints a summary of a zone, and returns its faults as the error.
func checkZone(out printer, z *zone.Snapshot, aboutDatabase string) error {
	outcome := outcomeOf(z)
	for line := range strings.Lines(aboutDatabase) {
		outcome.Notes = append(outcome.Notes, strings.TrimSpace(line))
	}
	if expiry := signer.EarliestExpiry(z, time.Now()); !expiry.IsZero() {
		outcome.Notes = append(outcome.Notes, "signed; the first signature expires at "+formatUTC(expiry))
	}
	isAccounts := z.Origin().Equal(accounts.Origin)
	if isAccounts {
		outcome.Notes = append(outcome.Notes, "these are the portal's accounts")
	}
	heading := fmt.Sprintf("%s: serial %d, %d records", outcome.Zone, outcome.Serial, outcome.Records)
	err := show(out, outcome, strings.Join(append([]string{heading}, outcome.Notes...), "\n"))

	// The portal's zone is never served, so what other servers would reject in it is no fault.
	if isAccounts {
		return err
	}
	for _, fault := range z.Faults() {
		err = errors.Join(err, fault)
	}
	return err
}

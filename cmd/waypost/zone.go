package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

func zoneCommand() *cobra.Command {
	return group("zone", "Work on the database of a stopped server",
		readingCommand("export", "Print a zone as a zone file", func(out io.Writer, z *zone.Snapshot, _ string) error {
			return zonefile.Write(out, z)
		}),
		readingCommand("check", "Verify a zone's database, and look for what other servers would reject", check),
		historyCommand(), reseedCommand(),
	)
}

func inspect(path string) (*journal.Stored, error) {
	stored, err := journal.Inspect(path)
	if errors.Is(err, journal.ErrLocked) {
		err = fmt.Errorf("%w; stop the server first", err)
	}
	return stored, err
}

// readingCommand makes a command that works on a database or a zone file.
func readingCommand(name, short string, run func(out io.Writer, z *zone.Snapshot, about string) error) *cobra.Command {
	var origin string
	cmd := &cobra.Command{
		Use:     name + " DATABASE",
		Short:   short,
		Example: fmt.Sprintf("  waypost zone %s example.org.db\n  waypost zone %[1]s --origin example.org example.org.zone", name),
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if origin != "" {
				name, err := zone.ParseName(origin)
				if err != nil {
					return fmt.Errorf("--origin: %w", err)
				}
				file, err := zonefile.Source{Path: args[0], Origin: name, Limits: zone.DefaultLimits}.Load(cmd.Context())
				if err != nil {
					return err
				}
				return run(cmd.OutOrStdout(), file.Zone, "")
			}
			stored, err := inspect(args[0])
			if err != nil {
				return err
			}
			return errors.Join(run(cmd.OutOrStdout(), stored.Zone, describe(stored)), stored.Close())
		},
	}
	cmd.Flags().StringVar(&origin, "origin", "", "read a zone file for this zone, not a database")
	return cmd
}

func describe(stored *journal.Stored) string {
	if stored.Format == journal.FormatStock {
		return "a database of CoreDNS's own dynupdate, which the server migrates when it starts\n"
	}
	stats := stored.Stats()
	text := fmt.Sprintf("database format %d, with %d changes in %d bytes of history\n", stored.Format, stats.Entries, stats.HistoryBytes)
	if !stats.Expires.IsZero() {
		text += "as a secondary's copy, it expires at " + stats.Expires.UTC().Format(time.RFC3339) + "\n"
	}
	if stats.Mark != "" {
		text += cluster.Describe(stats) + "\n"
	}
	return text
}

func check(out io.Writer, z *zone.Snapshot, about string) error {
	_, err := fmt.Fprintf(out, "%s: serial %d, %d records\n%s", z.Origin(), z.Serial(), z.Size().Records, about)
	if expiry := signer.EarliestExpiry(z, time.Now()); err == nil && !expiry.IsZero() {
		_, err = fmt.Fprintln(out, "signed; the first signature expires at", expiry.UTC().Format(time.RFC3339))
	}
	for _, fault := range z.Faults() {
		err = errors.Join(err, fault)
	}
	return err
}

func historyCommand() *cobra.Command {
	var limit uint
	cmd := &cobra.Command{
		Use:   "history DATABASE",
		Short: "Print a zone's changes, newest first",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			stored, err := inspect(args[0])
			if err != nil {
				return err
			}
			out := bufio.NewWriter(cmd.OutOrStdout())
			return errors.Join(printHistory(out, stored, limit), out.Flush(), stored.Close())
		},
	}
	cmd.Flags().UintVarP(&limit, "limit", "n", 0, "print only this many changes")
	return cmd
}

func printHistory(out io.Writer, stored *journal.Stored, limit uint) error {
	var count uint
	for e, err := range stored.History() {
		if err != nil {
			return err
		}
		d := e.Diff.WithSOAs()
		lines := []string{fmt.Sprintf("serial %d to %d at %s by %s from %s",
			d.From.Serial(), d.To.Serial(), e.Time.Format(time.RFC3339), printable(e.Who), printable(e.From))}
		if e.Urgent {
			lines[0] += ", urgent"
		}
		if e.Why != "" {
			lines[0] += ": " + printable(e.Why)
		}
		for _, r := range d.Deleted {
			lines = append(lines, "- "+zonefile.Line(r))
		}
		for _, r := range d.Added {
			lines = append(lines, "+ "+zonefile.Line(r))
		}
		if _, err := fmt.Fprintln(out, strings.Join(lines, "\n")); err != nil {
			return err
		}
		count++
		if count == limit {
			break
		}
	}
	return nil
}

// printable keeps a text on its line, and away from the terminal.
func printable(text string) string {
	if text == "" {
		return "(no key)"
	}
	if strings.ContainsFunc(text, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return text
}

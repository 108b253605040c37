package main

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

func historyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "history DATABASE",
		Short: "Print a zone's changes, newest first",
		Args:  cobra.ExactArgs(1),
	}
	limit := cmd.Flags().UintP("limit", "n", 0, "print only this many changes")
	portal := newPortalClient(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		stored, err := inspectDatabase(args[0])
		if err != nil {
			return err
		}
		if err := checkIsZone(portal.zone, args[0], stored.Zone); err != nil {
			return errors.Join(err, stored.Close())
		}
		out, flush := bufferedPrinterOf(cmd)
		err = writeHistory(out, stored, *limit)
		return errors.Join(err, flush(), stored.Close())
	}
	orFromPortal(cmd, portal, func(cmd *cobra.Command) error {
		return writeLiveHistory(cmd, portal, *limit)
	})
	return cmd
}

// writeLiveHistory is writeHistory for a running server, which leaves out signatures and their chain.
func writeLiveHistory(cmd *cobra.Command, portal *portalClient, limit uint) error {
	var count uint
	for change, err := range listAll[registrar.HistoryEntry](cmd.Context(), portal, portal.zonePath("/history")) {
		if err == nil && change.Omitted() > 0 {
			path := portal.zonePath(fmt.Sprint("/history/", change.Serial))
			change, err = callJSON[registrar.HistoryEntry](cmd.Context(), portal, http.MethodGet, path, nil)
		}
		if err != nil {
			return err
		}

		count++
		if err := showChange(printerOf(cmd), change); err != nil || count == limit {
			return err
		}
	}
	return nil
}

// showChange prints a line about a change, and one for each record that it has deleted or added.
func showChange(out printer, change registrar.HistoryEntry) error {
	var text strings.Builder
	text.WriteString(formatHeading(change))
	for _, r := range change.Deleted {
		fmt.Fprintf(&text, "\n%s %s %d IN %s %s", onlyBefore, r.Name, r.TTL, r.Type, r.Data)
	}
	for _, r := range change.Added {
		fmt.Fprintf(&text, "\n%s %s %d IN %s %s", onlyAfter, r.Name, r.TTL, r.Type, r.Data)
	}
	return show(out, change, text.String())
}

// formatHeading returns the line about a change.
func formatHeading(change registrar.HistoryEntry) string {
	line := fmt.Sprintf("serial %d to %d at %s by %s from %s", change.Previous, change.Serial,
		change.Time.Format(time.RFC3339), printable(change.Who), printable(change.From))
	if change.Urgent {
		line += ", urgent"
	}
	if change.Why != "" {
		line += ": " + printable(change.Why)
	}
	return line
}

// writeHistory writes the latest changes in a database, or all of them if the limit is 0.
func writeHistory(out printer, stored *journal.Stored, limit uint) error {
	var count uint
	for entry, err := range stored.History() {
		if err != nil {
			return err
		}
		if err := showEntry(out, entry); err != nil {
			return err
		}
		count++
		if count == limit {
			break
		}
	}
	return nil
}

// showEntry prints a change from a database. As JSON it has the form of the API, and as text the lines of a zone file.
func showEntry(out printer, entry journal.Entry) error {
	diff := entry.Diff.WithSOAs()
	change := registrar.HistoryEntry{
		Previous: diff.From.Serial(),
		Serial:   diff.To.Serial(),
		Time:     entry.Time,
		Who:      entry.Who,
		From:     entry.From,
		Why:      entry.Why,
		Urgent:   entry.Urgent,
	}
	if out.asJSON {
		change.Difference = registrar.Difference{
			Deleted:      recordsOf(diff.Deleted),
			Added:        recordsOf(diff.Added),
			DeletedCount: len(diff.Deleted),
			AddedCount:   len(diff.Added),
		}
		return writeJSONLines(out, change)
	}

	lines := []string{formatHeading(change)}
	for _, record := range diff.Deleted {
		lines = append(lines, onlyBefore+" "+zonefile.Line(record))
	}
	for _, record := range diff.Added {
		lines = append(lines, onlyAfter+" "+zonefile.Line(record))
	}
	_, err := fmt.Fprintln(out, strings.Join(lines, "\n"))
	return err
}

func recordsOf(records []zone.Record) []registrar.Record {
	converted := make([]registrar.Record, len(records))
	for i, record := range records {
		converted[i] = registrar.RecordOf(record)
	}
	return converted
}

// printable returns a text from the history in a form that stays on its line and cannot drive a terminal.
// An empty text is the name of an update that came with no key.
func printable(text string) string {
	if text == "" {
		return "(no key)"
	}
	if strings.ContainsFunc(text, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return text
}

package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

func historyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "history DATABASE",
		Short: "Print a zone's changes, newest first",
		Args:  cobra.ExactArgs(1),
	}
	limit := cmd.Flags().UintP("limit", "n", 0, "print only this many changes")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		stored, err := inspectDatabase(args[0])
		if err != nil {
			return err
		}
		out := bufio.NewWriter(cmd.OutOrStdout())
		err = writeHistory(out, stored, *limit)
		return errors.Join(err, out.Flush(), stored.Close())
	}
	orFromPortal(cmd, func(cmd *cobra.Command, portal *portalClient) error {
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

		var text strings.Builder
		text.WriteString(formatHeading(change))
		for _, record := range change.Deleted {
			fmt.Fprintln(&text, "-", record.Name, record.TTL, "IN", record.Type, record.Data)
		}
		for _, record := range change.Added {
			fmt.Fprintln(&text, "+", record.Name, record.TTL, "IN", record.Type, record.Data)
		}
		count++
		if _, err := io.WriteString(cmd.OutOrStdout(), text.String()); err != nil || count == limit {
			return err
		}
	}
	return nil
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
	return line + "\n"
}

// writeHistory writes the latest changes in a database, or all of them if the limit is 0.
func writeHistory(out io.Writer, stored *journal.Stored, limit uint) error {
	var count uint
	for entry, err := range stored.History() {
		if err != nil {
			return err
		}
		if _, err := io.WriteString(out, formatChange(entry)); err != nil {
			return err
		}
		count++
		if count == limit {
			break
		}
	}
	return nil
}

// formatChange returns a line about a change, and one for each record that it has deleted or added.
func formatChange(entry journal.Entry) string {
	diff := entry.Diff.WithSOAs()
	var text strings.Builder
	text.WriteString(formatHeading(registrar.HistoryEntry{
		Previous: diff.From.Serial(),
		Serial:   diff.To.Serial(),
		Time:     entry.Time,
		Who:      entry.Who,
		From:     entry.From,
		Why:      entry.Why,
		Urgent:   entry.Urgent,
	}))
	for _, record := range diff.Deleted {
		fmt.Fprintln(&text, "-", zonefile.Line(record))
	}
	for _, record := range diff.Added {
		fmt.Fprintln(&text, "+", zonefile.Line(record))
	}
	return text.String()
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

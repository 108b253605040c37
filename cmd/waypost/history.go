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

	"github.com/waypost-dns/waypost/internal/journal"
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
	return cmd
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
	fmt.Fprintf(&text, "serial %d to %d at %s by %s from %s", diff.From.Serial(), diff.To.Serial(),
		entry.Time.Format(time.RFC3339), printable(entry.Who), printable(entry.From))
	if entry.Urgent {
		text.WriteString(", urgent")
	}
	if entry.Why != "" {
		text.WriteString(": " + printable(entry.Why))
	}
	text.WriteByte('\n')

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

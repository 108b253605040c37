package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/internal/number/findings"
)

// writeFindingsJSON writes findings as one line of JSON.
func writeFindingsJSON(w io.Writer, found findings.Findings) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(found)
}

// writeFindingsTable writes a line for each service and each pointer, in columns.
func writeFindingsTable(w io.Writer, found findings.Findings) error {
	out := newColumnWriter(w)
	for _, service := range found.Services {
		_, _ = fmt.Fprintln(out, findingsRow(found, service.URI, service.Ranking))
	}
	for _, pointer := range found.Pointers {
		description := ddds.Pointer{Flag: pointer.Flag, Target: pointer.Target}.String()
		_, _ = fmt.Fprintln(out, findingsRow(found, "("+description+")", pointer.Ranking))
	}
	return out.Flush()
}

// findingsRow returns the cells of one line, with tabs between them. If the findings are for one of many
// identifiers, the first cell says for which.
func findingsRow(found findings.Findings, destination string, r findings.Ranking) string {
	var cells []string
	if found.Input != "" {
		cells = append(cells, found.ID.String())
	}
	cells = append(cells, destination, r.Service, fmt.Sprintf("%d %d", r.Order, r.Preference))
	if r.Role != "" {
		cells = append(cells, r.Role)
	}
	return strings.Join(cells, "\t")
}

// explainSteps lists the rules of a lookup, each with why it was used or skipped. The rules that another
// has led to are indented below it.
func explainSteps(q ddds.Query, steps []ddds.Step) string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s is %s\n", q.Input, q.Name)
	for _, step := range steps {
		indent := strings.Repeat("    ", step.Depth)
		verdict := "skipped"
		if step.Used {
			verdict = "used"
		}
		fmt.Fprintf(&text, "%s  %s\n", indent, step.Rule)
		fmt.Fprintf(&text, "%s    %s: %s\n", indent, verdict, step.Reason)
	}
	return text.String()
}

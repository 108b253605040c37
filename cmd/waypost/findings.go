package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/internal/number/findings"
)

func writeFindings(w io.Writer, f findings.Findings, asJSON bool) error {
	if asJSON {
		out := json.NewEncoder(w)
		out.SetEscapeHTML(false)
		return out.Encode(f)
	}
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	row := func(what string, r findings.Ranking) {
		line := fmt.Sprintf("%s\t%s\t%d %d\t%s", what, r.Service, r.Order, r.Preference, r.Role)
		if f.Input != "" {
			line = f.ID.String() + "\t" + line
		}
		_, _ = fmt.Fprintln(out, strings.TrimSuffix(line, "\t")) // Flush reports the error
	}
	for _, s := range f.Services {
		row(s.URI, s.Ranking)
	}
	for _, p := range f.Pointers {
		row("("+ddds.Pointer{Flag: p.Flag, Target: p.Target}.String()+")", p.Ranking)
	}
	return out.Flush()
}

func explanation(q ddds.Query, steps []ddds.Step) string {
	text := fmt.Appendf(nil, "%s is %s\n", q.Input, q.Name)
	for _, step := range steps {
		verdict, indent := "skipped", strings.Repeat("    ", step.Depth)
		if step.Used {
			verdict = "used"
		}
		text = fmt.Appendf(text, "%s  %s\n%[1]s    %[3]s: %s\n", indent, step.Rule, verdict, step.Reason)
	}
	return string(text)
}

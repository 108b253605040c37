//go:build linux

package main

import (
	"fmt"
	"slices"
	"strings"
)

type samples []float64

func (s samples) quantile(q float64) float64 {
	return slices.Sorted(slices.Values(s))[int(q*float64(len(s)))]
}

func (s samples) median() float64 { return s.quantile(0.5) }

// over returns the median ratio of each run to the other's run next to it, which
// met about the same conditions on a shared host.
func (s samples) over(other samples) float64 {
	ratios := make(samples, len(s))
	for i := range s {
		ratios[i] = s[i] / other[i]
	}
	return ratios.median()
}

func (s samples) String() string {
	if s.median() < 10 {
		return s.spread(1)
	}
	return s.spread(0)
}

func (s samples) spread(decimals int) string {
	return fmt.Sprintf("%.*f (%.*f to %.*f)", decimals, s.median(), decimals, slices.Min(s), decimals, slices.Max(s))
}

// A table is Markdown.
type table struct{ strings.Builder }

func (t *table) print(format string, args ...any) { fmt.Fprintf(&t.Builder, format, args...) }

func (t *table) row(format string, args ...any) { t.print("| "+format+" |\n", args...) }

func (t *table) header(columns string) {
	if t.Len() > 0 {
		t.print("\n")
	}
	t.row("%s", columns)
	t.row("---%s", strings.Repeat(" | ---", strings.Count(columns, "|")))
}

func (t *table) targets() { t.header("measure | target | result") }

func (t *table) atLeast(measure string, bound, result float64) {
	t.target(measure, "at least", bound, result, result >= bound)
}

func (t *table) atMost(measure string, bound, result float64) {
	t.target(measure, "at most", bound, result, result <= bound)
}

func (t *table) target(measure, relation string, bound, result float64, met bool) {
	text := fmt.Sprintf("%.2f", result)
	if !met {
		text = "**" + text + ", missed**"
	}
	t.row("%s | %s %g | %s", measure, relation, bound, text)
}

// withSection replaces what stands between a part's two marks in a page.
func withSection(page, name, section string) (string, error) {
	start, end := "<!-- bench "+name+" -->\n", "<!-- end "+name+" -->\n"
	before, rest, _ := strings.Cut(page, start)
	_, after, found := strings.Cut(rest, end)
	if !found {
		return "", fmt.Errorf("the page lacks the lines %q and %q", start, end)
	}
	return before + start + section + end + after, nil
}

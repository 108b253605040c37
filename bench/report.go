//go:build linux

package main

import (
	"fmt"
	"strings"
)

// A table collects the Markdown of a section, which is mostly tables. Cells are given with " | "
// between them.
type table struct {
	strings.Builder
}

func (t *table) printf(format string, args ...any) { fmt.Fprintf(&t.Builder, format, args...) }

func (t *table) row(format string, args ...any) { t.printf("| "+format+" |\n", args...) }

// header starts a table.
func (t *table) header(columns string) {
	if t.Len() > 0 {
		t.printf("\n")
	}
	t.row("%s", columns)
	t.row("---%s", strings.Repeat(" | ---", strings.Count(columns, "|")))
}

// growthHeader starts a table that compares two counts of numbers.
func (t *table) growthHeader(smaller, larger int) {
	t.header(fmt.Sprintf("measure | %d numbers | %d numbers | ratio", smaller, larger))
}

// ratios starts a table whose rows come from ratio.
func (t *table) ratios() { t.header("measure | ratio") }

func (t *table) ratio(name string, result float64) { t.row("%s | %.2f", name, result) }

// withSection replaces what stands between a part's two marks in a page.
func withSection(page, name, section string) (string, error) {
	start := "<!-- bench " + name + " -->\n"
	end := "<!-- end " + name + " -->\n"
	before, rest, _ := strings.Cut(page, start)
	_, after, found := strings.Cut(rest, end)
	if !found {
		return "", fmt.Errorf("the page lacks the lines %q and %q", start, end)
	}
	return before + start + section + end + after, nil
}

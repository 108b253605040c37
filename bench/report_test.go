//go:build linux

package main

import (
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestEachPartReplacesItsOwnSectionOfThePage(t *testing.T) {
	page := lab.ReadFile(t, "../docs/performance.md")
	for _, p := range parts {
		once, err := withSection(page, p.name, "a first result\n")
		lab.Check(t, err)
		page, err = withSection(once, p.name, "a second result\n")
		lab.Check(t, err)
	}
	if strings.Count(page, "a second result") != len(parts) || strings.Contains(page, "a first result") || !strings.Contains(page, "## Method") {
		t.Errorf("the page became:\n%s", page)
	}
	if _, err := withSection(page, "unknown", ""); err == nil {
		t.Error("a part with no place in the page is no error")
	}
}

func TestAMissedTargetIsMarked(t *testing.T) {
	var report table
	report.ratio("a", 4.9)
	report.ratio("b", 5)
	report.ratio("c", 0.61)
	if want := "| a | at least 5 | **4.90, missed** |\n| b | at least 5 | 5.00 |\n| c | at most 0.6 | **0.61, missed** |\n"; report.String() != want {
		t.Errorf("got\n%s", report.String())
	}
}

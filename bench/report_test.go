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

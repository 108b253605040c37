//go:build unix

package test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestTheDocumentedCorefilesStart(t *testing.T) {
	pages, err := filepath.Glob("../plugin/*/README.md")
	lab.Check(t, err)
	if len(pages) < 5 {
		t.Fatalf("the pages are %q", pages)
	}
	for _, page := range append(pages, "../docs/clients.md", "../docs/dnssec.md", "../docs/migrating.md", "../docs/mirrors.md", "../docs/zones.md") {
		examples := lab.Fenced(lab.ReadFile(t, page), "corefile")
		if len(examples) == 0 {
			t.Errorf("%s has no examples", page)
		}
		for _, corefile := range examples {
			s := lab.NewServer(t).Documented(corefile).With(lab.Files{
				"example.org.zone": lab.ReadFile(t, "../examples/example.org.zone"), "numbers.csv": lab.ReadFile(t, "../examples/numbers.csv"),
				"ported.csv": lab.ReadFile(t, "../examples/ported.csv"), "routes.csv": lab.ReadFile(t, "../examples/routes.csv"),
			})
			s.Start().Stop()
			if strings.Contains(s.Log(), "[ERROR]") {
				t.Errorf("%s:\n%s\n%s", page, corefile, s.Log())
			}
		}
	}
}

//go:build unix

package test

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
)

var (
	blockStart    = regexp.MustCompile(`(?m)^(\S+) \{$`)
	remoteAddress = regexp.MustCompile(`\b(?:192\.0\.2|198\.51\.100)\.(\d+)\b`)
)

// onLoopback moves a Corefile's listeners, and every server that it names, to loopback.
func onLoopback(corefile string) string {
	corefile = blockStart.ReplaceAllString(corefile, "$1:{port} {\nbind 127.0.0.1")
	return remoteAddress.ReplaceAllString(corefile, "127.0.9.$1:{port}")
}

func TestTheDocumentedCorefilesStart(t *testing.T) {
	pages, err := filepath.Glob("../plugin/*/README.md")
	lab.Check(t, err)
	if len(pages) < 3 {
		t.Fatalf("the pages are %q", pages)
	}
	for _, page := range pages {
		examples := lab.Fenced(lab.ReadFile(t, page), "corefile")
		if len(examples) == 0 {
			t.Errorf("%s has no examples", page)
		}
		for _, corefile := range examples {
			s := lab.NewServer(t).With(lab.Files{
				"example.org.zone": lab.ReadFile(t, "../examples/example.org.zone"), "e164.arpa.zone": apex,
				"numbers.csv": lab.ReadFile(t, "../examples/numbers.csv"),
			})
			lab.Command{Dir: s.Dir}.Run(t, lab.Binary(t, "waypost"), "keygen", "update-key", "--output", "update.key")
			s.Waypost(onLoopback(corefile)).Start().Stop()
			if strings.Contains(s.Log(), "[ERROR]") {
				t.Errorf("%s:\n%s\n%s", page, corefile, s.Log())
			}
		}
	}
}

//go:build peers

package peers

import (
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
)

// The pages mark what their commands print with "#> ". Three dots there stand for any text.
var printed = regexp.MustCompile(`(?m)^#> (.*)$`)

// expectPrinted checks that the output of a script has, in their order, the lines that the script says it prints.
func expectPrinted(t *testing.T, script, output string) {
	t.Helper()
	marks := printed.FindAllStringSubmatch(script, -1)
	if len(marks) == 0 {
		t.Fatalf("this says nothing of what it prints:\n%s", script)
	}
	for line := range strings.Lines(output) {
		if len(marks) == 0 {
			break
		}
		pattern := strings.ReplaceAll(regexp.QuoteMeta(withSingleSpaces(marks[0][1])), `\.\.\.`, ".*")
		if regexp.MustCompile("^" + pattern + "$").MatchString(withSingleSpaces(line)) {
			marks = marks[1:]
		}
	}
	if len(marks) > 0 {
		t.Errorf("the output lacks %q:\n%s", marks[0][1], output)
	}
}

func withSingleSpaces(text string) string { return strings.Join(strings.Fields(text), " ") }

// commandsOf returns all commands of a page as one script.
func commandsOf(t *testing.T, page string) string {
	t.Helper()
	return strings.Join(lab.Fenced(lab.ReadFile(t, lab.Root(t), page), "sh"), "")
}

// follow runs a guide's commands after some others. They have a network, mounts and process ids of their own, so all
// that they start ends with them.
func follow(t *testing.T, command lab.Command, preparation, page string) {
	t.Helper()
	script := commandsOf(t, page)
	lab.Files{"guide.sh": preparation + "\n" + script, "resolv.conf": "nameserver 127.0.0.1\n"}.Write(t, command.Dir)
	output := command.Run(t, isolated(t)(
		"timeout", "--signal", "KILL", "5m", "unshare", "--mount", "--pid", "--kill-child", "--mount-proc",
		"sh", "-ec", "mount --bind resolv.conf /etc/resolv.conf; bash -e guide.sh")...)
	expectPrinted(t, script, output)
}

// withOurPrograms is a line of shell that puts coredns and waypost on the path.
func withOurPrograms(t *testing.T) string {
	t.Helper()
	return "PATH=" + filepath.Dir(lab.Binary(t, "waypost")) + ":$PATH"
}

func TestTheGuideForACarrier(t *testing.T) {
	follow(t, lab.Command{Dir: t.TempDir()}, withOurPrograms(t), "docs/carrier.md")
}

func TestTheGuideForACampus(t *testing.T) {
	follow(t, lab.Command{Dir: t.TempDir()}, withOurPrograms(t), "docs/campus.md")
}

func TestTheGuideForProduction(t *testing.T) {
	checkout := lab.Checkout(t)
	lab.Command{Dir: checkout}.Run(t, "make", "dist", "VERSION=v1.2.3", "ARCHES="+runtime.GOARCH)
	dist := filepath.Join(checkout, "dist")

	archive := "waypost-1.2.3-linux-" + runtime.GOARCH
	unpacked := lab.Command{Dir: t.TempDir()}
	unpacked.Run(t, "tar", "-xf", filepath.Join(dist, archive+".tar.gz"))
	if got := unpacked.Run(t, "sh", "-ec", archive+"/coredns -version"); !strings.Contains(got, "with Waypost") {
		t.Errorf("the archive's server says %q", got)
	}

	lab.Certificate(t, "portal").Write(t, dist)
	follow(t, lab.Command{Dir: dist}, lab.ReadFile(t, "testdata", "scratch-host.sh"), "docs/production.md")
}

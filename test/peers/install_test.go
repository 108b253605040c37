//go:build peers

package peers

import (
	"html"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

const module = "github.com/waypost-dns/waypost"

func TestTheREADMEsCommands(t *testing.T) {
	dir, in := lab.Checkout(t), isolated(t)
	blocks := lab.Fenced(lab.ReadFile(t, dir, "README.md"), "sh")
	if !strings.HasPrefix(blocks[0], "make run") {
		t.Fatalf("the README starts with %q", blocks[0])
	}
	server := lab.Start(t, dir, in("make", "run")...)
	t.Cleanup(func() {
		server.Signal(syscall.SIGTERM) // which make passes on
		server.ExitCode()
	})
	server.AwaitLog("CoreDNS-")

	// The README shows all that its commands print.
	var want []string
	for _, m := range printed.FindAllStringSubmatch(blocks[1], -1) {
		want = append(want, strings.Fields(m[1])...)
	}
	got := lab.Command{Dir: dir}.Run(t, in("bash", "-ec", blocks[1])...)
	if len(want) == 0 || withSingleSpaces(got) != strings.Join(want, " ") {
		t.Errorf("the commands print\n%s", got)
	}

	// The manuals' examples are for the same server.
	script := strings.Join(blocks[2:], "") + commandsOf(t, "plugin/portal/README.md") + commandsOf(t, "docs/command.md")
	output := lab.Command{Dir: dir}.Run(t, in("bash", "-ec", "PATH=$PWD/bin:$PATH\n"+script)...)
	expectPrinted(t, script, output)

	page := lab.Command{}.Run(t, in("curl", "-s", "http://127.0.0.1:8053/")...)
	hints := regexp.MustCompile(`<dd><code>(.*?)</code>`).FindAllStringSubmatch(page, -1)
	lab.Equal(t, "the examples on the lookup page", len(hints), 3)
	for _, hint := range hints {
		query := "q=" + html.UnescapeString(hint[1])
		found := lab.Command{}.Run(t, in("curl", "-sG", "--data-urlencode", query, "http://127.0.0.1:8053/")...)
		if !strings.Contains(found, "example.org") {
			t.Errorf("%s finds\n%s", query, found)
		}
	}
	if log := server.Log(); strings.Contains(log, "[WARNING]") || strings.Contains(log, "[ERROR]") {
		t.Errorf("the example complains:\n%s", log)
	}
}

// expectAllPlugins runs a binary with the five plugins in the right order.
func expectAllPlugins(t *testing.T, binary string) {
	t.Helper()
	s := lab.NewServer(t).With(zoneFile(1, "2.1 A 127.0.0.1\n2.1 A 127.0.0.2"))
	express, fast := s.Express()
	portal, admin := s.Portal()
	s.CoreDNS(binary, lab.Primary(origin, express, portal, "enum", "mirrorselect {\nprobe tcp {port}\nnetworks 127.0.0.0/8\nwait 3s\nkeep 1\n}")).Start()
	admin.Get("/api/v1/zones").Expect(t, http.StatusOK, "example.org")
	if got := fast.Answer("+12.example.org.", dns.TypeA); len(got) != 1 {
		t.Errorf("the answer is %q", got)
	}
	s.Update(lab.Addition(t, origin, "a.example.org. TXT x"))
	if n := len(s.IXFR(origin, 1)); n != 5 {
		t.Errorf("the IXFR has %d records", n)
	}
}

func TestGoInstallFromALocalGitURL(t *testing.T) {
	repository, home := lab.Checkout(t), t.TempDir()
	lab.Command{Dir: repository}.Run(t, "sh", "-ec",
		"git init -q -b main; git add -A; git -c user.name=test -c user.email=test@example.org commit -qm test")
	goEnv := func(name string) string { return strings.TrimSpace(lab.Command{}.Run(t, "go", "env", name)) }
	lab.Command{Dir: home, Env: []string{
		"GOBIN=" + home, "GOPRIVATE=" + module,
		"GIT_CONFIG_COUNT=1", "GIT_CONFIG_KEY_0=url.file://" + repository + ".insteadOf", "GIT_CONFIG_VALUE_0=https://" + module,
		// Keep this throwaway version out of the real module cache, but take the others from there.
		"GIT_ALLOW_PROTOCOL=file", "GOMODCACHE=" + filepath.Join(home, "modules"), "GOFLAGS=-modcacherw " + goEnv("GOFLAGS"),
		"GOPROXY=file://" + goEnv("GOMODCACHE") + "/cache/download," + goEnv("GOPROXY"),
	}}.Run(t, "go", "install", module+"/build/coredns@main", module+"/cmd/waypost@main")

	expectAllPlugins(t, filepath.Join(home, "coredns"))
	if got := (lab.Command{}).Run(t, filepath.Join(home, "waypost"), "name", "+12"); got != "2.1.e164.arpa.\n" {
		t.Errorf("waypost name prints %q", got)
	}
}

func TestCoreDNSsOwnBuild(t *testing.T) {
	root, dir := lab.Root(t), filepath.Join(t.TempDir(), "coredns")
	source := lab.Command{}.Run(t, "go", "list", "-m", "-f", "{{.Dir}}", "github.com/coredns/coredns")
	lab.Check(t, os.CopyFS(dir, os.DirFS(strings.TrimSpace(source))))

	line := func(name string) string {
		return regexp.MustCompile(`(?m)^` + name + `:.*\n`).FindString(lab.ReadFile(t, root, "build", "plugin.cfg"))
	}
	// Only the stock plugins that the test needs stay, since all of them compile for minutes.
	cfg := strings.Join(regexp.MustCompile(`(?m)^(root|bind|loadbalance|tsig|cache|transfer|dynupdate):.*\n`).
		FindAllString(lab.ReadFile(t, dir, "plugin.cfg"), -1), "")
	lab.Files{"plugin.cfg": strings.NewReplacer(
		"root:root\n", "root:root\n"+line("express")+line("portal"),
		"loadbalance:", line("mirrorselect")+"loadbalance:", "cache:", line("enum")+"cache:", "dynupdate:dynupdate\n", line("dynupdate"),
	).Replace(cfg)}.Write(t, dir)

	steps := lab.Fenced(lab.ReadFile(t, root, "docs", "install.md"), "sh")
	script := steps[len(steps)-1]
	if !strings.Contains(script, "go generate") {
		t.Fatalf("the last steps in the guide are %q", script)
	}
	lab.Command{Dir: dir, Env: []string{"WAYPOST=" + root}}.Run(t, "sh", "-ec", script)
	expectAllPlugins(t, filepath.Join(dir, "coredns"))
}

// Compiling that build takes minutes, and its one file is nothing but imports.
func TestTheFullBuildResolves(t *testing.T) {
	list := func(tags string) string {
		return lab.Command{Dir: lab.Root(t)}.Run(t, "go", "list", "-deps", "-tags", tags, "./build/coredns")
	}
	slim, full := list(""), list("full")
	for _, sdk := range []string{"k8s.io/client-go", "aws-sdk-go", "Azure/", "google.golang.org/api/", "dd-trace-go"} {
		if strings.Contains(slim, sdk) || !strings.Contains(full, sdk) {
			t.Errorf("%s must be in the full build, and only there", sdk)
		}
	}
}

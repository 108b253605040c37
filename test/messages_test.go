//go:build unix

package test

import (
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestMistakesInACorefileAreNamed(t *testing.T) {
	s := primary(t, "").Start()
	portal := "portal " + lab.Loopback(lab.FreePort(t))
	for want, corefile := range map[string]string{
		"open other.key: no such file":             strings.Replace(lab.Primary(origin), "lab.key", "other.key", 1),
		"key lab-kye., which no tsig stanza":       strings.Replace(lab.Primary(origin), "allow lab-key", "allow lab-kye", 1),
		"example.org.zone does not start with key": strings.Replace(lab.Primary(origin), "lab.key", origin+"zone", 1),
		"ends with no semicolon":                   lab.Zone(origin, "file "+origin+"zone;"),
		"No registrar can sign in":                 lab.Primary(origin, portal),
		"a file in the directory nowhere: no ":     lab.Primary(origin, portal+" {\nadmin_token nowhere/token\n}"),
	} {
		s.Reload(corefile)
		if !strings.Contains(s.Log(), want) {
			t.Errorf("the log lacks %q:\n%s", want, s.Log())
		}
	}
}

func TestMistakesInACommandAreNamed(t *testing.T) {
	dir := t.TempDir()
	lab.Files{"zone": lab.Apex, "open.conf": "zone \"a\" {\ntype primary\n};", "loop.conf": `include "loop.conf";`}.Write(t, dir)
	for arguments, want := range map[string]string{
		"keygen":                                "an argument is missing; the usage is: waypost keygen NAME",
		"zone check zone":                       "zone is text, and no database; for a zone file, give its zone with --zone",
		"restore zone x.db":                     "zone cannot be restored: it is text, and no database",
		"export --server http://127.0.0.1:8053": "give HOST or HOST:PORT, and not a URL",
		"convert open.conf":                     "open.conf:3: a semicolon or a brace is missing",
		"convert loop.conf":                     "more than 32 deep",
	} {
		output, err := lab.Command{Dir: dir}.Try(append([]string{lab.Binary(t, "waypost")}, strings.Fields(arguments)...)...)
		if err == nil || !strings.Contains(output, want) {
			t.Errorf("%s gives %q", arguments, output)
		}
	}
}

func TestRefusalsOfACommandAreExplained(t *testing.T) {
	noKeys := lab.Block(tree, "dynupdate {\nfile "+tree+"zone\n}")
	s := carrier(t, noKeys).With(lab.Files{"n.csv": "number,uri\n+420602000001,sip:a\n"}).Start()
	for arguments, want := range map[string]string{
		"import --key lab.key n.csv":       "the zone's block needs a tsig stanza with the key",
		"import --zone enum.example n.csv": "REFUSED, so it lacks this zone or takes no updates",
		"export":                           "give --key with a key that the zone's allow_transfer names",
	} {
		command := strings.Fields(arguments + " --server " + s.Addr)
		output, err := lab.Command{Dir: s.Dir}.Try(append([]string{lab.Binary(t, "waypost")}, command...)...)
		if err == nil || !strings.Contains(output, want) {
			t.Errorf("%s gives %q", arguments, output)
		}
	}
}

func TestBothProgramsNameWaypostsVersion(t *testing.T) {
	ours := strings.TrimSpace(lab.Command{}.Run(t, lab.Binary(t, "waypost"), "version"))
	server := lab.Command{}.Run(t, lab.Binary(t, "coredns"), "-version")
	if !strings.HasPrefix(ours, "Waypost ") || !strings.Contains(server, " with Waypost ") {
		t.Errorf("they say %q and %q", ours, server)
	}
}

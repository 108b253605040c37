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
		"open other.key: no such file":         strings.Replace(lab.Primary(origin), "lab.key", "other.key", 1),
		"key lab-kye., which no tsig stanza":   strings.Replace(lab.Primary(origin), "allow lab-key", "allow lab-kye", 1),
		"No registrar can sign in":             lab.Primary(origin, portal),
		"a file in the directory nowhere: no ": lab.Primary(origin, portal+" {\nadmin_token nowhere/token\n}"),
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
		"keygen":            "an argument is missing; the usage is: waypost keygen NAME",
		"zone check zone":   "zone is text, and no database; for a zone file, give its zone with --zone",
		"convert open.conf": "open.conf:3: a semicolon or a brace is missing",
		"convert loop.conf": "more than 32 deep",
	} {
		output, err := lab.Command{Dir: dir}.Try(append([]string{lab.Binary(t, "waypost")}, strings.Fields(arguments)...)...)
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

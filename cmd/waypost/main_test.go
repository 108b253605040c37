package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
)

func run(args ...string) (string, error) {
	var out strings.Builder
	cmd := newCommand()
	cmd.SetArgs(args)
	cmd.SetOut(&out)
	err := cmd.Execute()
	return out.String(), err
}

func TestName(t *testing.T) {
	for args, want := range map[string]string{
		"+82 53 850 4407":              "7.0.4.4.0.5.8.3.5.2.8.e164.arpa.\n",
		"--region KR 053-850-4407":     "7.0.4.4.0.5.8.3.5.2.8.e164.arpa.\n",
		"--suffix x.test tel:+12;npdi": "2.1.x.test.\n",
		"--suffix a..b +12":            "",
		"flowers":                      "",
	} {
		if got, err := run(strings.Fields("name " + args)...); got != want || (err == nil) != (want != "") {
			t.Errorf("%s: %q, %v", args, got, err)
		}
	}
}

func TestKeygenMakesAPrivateFileAndReplacesNone(t *testing.T) {
	path := filepath.Join(t.TempDir(), "key")
	_, err := run("keygen", "My-Key", "--output", path)
	lab.Check(t, err)
	key := lab.ReadFile(t, path)
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 || !strings.HasPrefix(key, `key "my-key." {`) {
		t.Errorf("%v, %v:\n%s", info, err, key)
	}
	if _, err := run("keygen", "my-key", "--output", path); err == nil || lab.ReadFile(t, path) != key {
		t.Errorf("over an existing key: %v", err)
	}
	if other, err := run("keygen", "my-key"); err != nil || other == key || len(other) != len(key) {
		t.Errorf("a second key: %q, %v", other, err)
	}
	if _, err := run("keygen", `a"b`); err == nil {
		t.Error("a name with a quote was accepted")
	}
}

func TestHelpAndCompletion(t *testing.T) {
	for args, want := range map[string]string{
		"help lookup": "--explain", "completion bash": "__start_waypost", "__complete lookup --service s": "sip\n", "__complete name i": "isbn:\n",
	} {
		if got, err := run(strings.Fields(args)...); err != nil || !strings.Contains(got, want) {
			t.Errorf("%s: %v\n%s", args, err, got)
		}
	}
}

func TestZoneCheckFindsNoFaultInThePortalsDatabase(t *testing.T) {
	path := filepath.Join(t.TempDir(), "portal.db")
	store, err := accounts.Open(path, nil)
	lab.Check(t, err)
	lab.Check(t, store.Close())

	out, err := run("zone", "check", path)
	if err != nil || !strings.HasSuffix(out, "these are the portal's accounts\n") {
		t.Errorf("%v:\n%s", err, out)
	}
}

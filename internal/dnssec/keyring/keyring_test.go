package keyring

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

var now = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// The fixture is a KSK that this package wrote, and a ZSK from dnssec-keygen. It never changes.
func TestStoredKeysOpen(t *testing.T) {
	ring, err := Load("testdata", zt.Origin, now)
	lab.Check(t, err)
	if len(ring.Keys) != 2 || ring.Anchor(now).DSLine()+"\n" != lab.ReadFile(t, "testdata", "ds") || !ring.Keys[0].Active(now) || !ring.Keys[1].Active(now) {
		t.Errorf("the keys are %v", ring.Keys)
	}
}

func TestKeysOfEveryAlgorithmArePrivateAndComeBack(t *testing.T) {
	dir, origin := filepath.Join(t.TempDir(), "new", "keys"), zt.Name(t, "0/25.Test.")
	ring, err := Load(dir, origin, now)
	lab.Check(t, err)
	for algorithm := range newKeyBits {
		_, err := ring.Generate(algorithm, true, Times{Activate: now})
		lab.Check(t, err)
	}
	again, err := Load(dir, origin, now)
	lab.Check(t, err)
	for _, k := range again.Keys {
		for path, want := range map[string]os.FileMode{dir: 0o700, k.privatePath: 0o600} {
			if info, err := os.Stat(path); err != nil || info.Mode().Perm() != want || !strings.Contains(k.privatePath, "K0%2F25.test.+") {
				t.Errorf("%s: %v, %v", path, info, err)
			}
		}
	}
	if other, err := Load(dir, zt.Origin, now); err != nil || len(other.Keys) > 0 || len(again.KSKs(now)) != len(newKeyBits) {
		t.Errorf("%v, %v, %v", again.Keys, other, err)
	}
}

func TestKeyFilesAsPeopleHaveThem(t *testing.T) {
	ring := &Ring{dir: t.TempDir(), origin: zt.Origin}
	key, err := ring.Generate(dns.ECDSAP256SHA256, true, Times{Created: now, Activate: now})
	lab.Check(t, err)
	other, err := (&Ring{dir: t.TempDir(), origin: zt.Origin}).Generate(dns.ECDSAP256SHA256, true, nil)
	lab.Check(t, err)
	for text, want := range map[string]string{
		"\ufeff" + strings.ReplaceAll(key.privateText, "\n", "\r\n"):  "true",
		key.privateText + "DSPublish: 20200101000000":                 "true",
		timeLine.ReplaceAllString(key.privateText, ""):                "true",
		strings.Replace(key.privateText, "Activate", "Publish", 1):    "false",
		strings.Replace(key.privateText, "20300101000000", "soon", 1): `Created: "soon" is not a time`,
		strings.Replace(key.privateText, "PrivateKey", "Engine", 1):   "incomplete",
		other.privateText: "not that of the public one",
		"":                "bad private key",
	} {
		lab.Files{filepath.Base(key.privatePath): text}.Write(t, ring.dir)
		loaded, err := Load(ring.dir, zt.Origin, now)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(loaded.Keys[0].Active(now))
		}
		if !strings.Contains(got, want) || err != nil && !strings.Contains(got, key.privatePath) {
			t.Errorf("%q gives %s", text, got)
		}
	}
}

package journal

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

// The fixture has a change that its checkpoint covers, and one that must be replayed.
func TestFormatVersion1Opens(t *testing.T) {
	path := lab.Fixture(t, "format-1.db")
	log, z, err := start(path, Options{})
	lab.Check(t, err)
	h := &history{Log: log, t: t, path: path, zone: z}
	const want = `@ 300 NS ns.invalid.; @ 300 SOA ns.invalid. h.invalid. 3 3600 600 86400 60; ` +
		`1.2 300 NAPTR 100 10 "u" "E2U+sip" "!^.*$!sip:a@example.org!" .; ` +
		`child 300 NS ns.child; Host 60 A 192.0.2.2; Host 60 A 192.0.2.3; x\000 300 TXT "a" "\255"`
	if got := zt.Text(zt.All(z)...); got != want {
		t.Errorf("the zone is %s", got)
	}
	var changes []string
	for e, err := range log.Backward(2) {
		lab.Check(t, err)
		changes = append(changes, "-"+zt.Text(e.Diff.Deleted...)+" +"+zt.Text(e.Diff.Added...))
	}
	const wantChanges = "-Host 60 A 192.0.2.1 +Host 60 A 192.0.2.3 | - +child 300 NS ns.child"
	if got := strings.Join(changes, " | "); got != wantChanges || h.checkHistory() != 2 {
		t.Errorf("the history is %s", got)
	}
	h.add(1)
	h.reopen(Options{})
	source, err := h.Source()
	lab.Check(t, err)
	if got := zt.Text(zt.All(source.Zone)...); source.Zone.Serial() != 1 || !strings.Contains(got, "192.0.2.1") || strings.Contains(got, "child") {
		t.Errorf("the recovered zone file is %s", got)
	}
	lab.Check(t, h.Close())
}

// The fixture has a checkpoint, a source that is another image, a change after both, an
// expiry and a flag.
func TestFormatVersion2Opens(t *testing.T) {
	path := lab.Fixture(t, "format-2.db")
	log, z, err := start(path, Options{})
	lab.Check(t, err)
	h := &history{Log: log, t: t, path: path, zone: z}
	source, err := h.Source()
	lab.Check(t, err)
	got := fmt.Sprintln(zt.Text(zt.All(z)[2:]...), "|", zt.Text(zt.All(source.Zone)[2:]...), "|", h.checkHistory(), h.Stats().Expires.UTC(), h.Stats().OwnSignatures)
	const want = `Added1 1 TXT "1"; Added2 2 TXT "2" | Added1 1 TXT "1" | 2 2026-01-02 03:04:05 +0000 UTC true` + "\n"
	if got != want || !slices.Equal(source.Parts, (&history{zone: source.Zone}).file().Parts) {
		t.Errorf("%s%+v", got, source.Parts)
	}
	h.add(1)
	h.reopen(Options{})
	lab.Check(t, h.Close())
}

// The fixture is a signed zone of one of several primaries.
func TestFormatVersion3Opens(t *testing.T) {
	stored, err := Inspect(lab.Fixture(t, "format-3.db"))
	lab.Check(t, err)
	stats := stored.Stats()
	if stored.Format != 3 || stored.Zone.Serial() != 3 || !stats.OwnSignatures || stats.MarkedAt != 2 || !strings.Contains(stats.Mark, `"id":`) {
		t.Errorf("format %d, serial %d, %+v", stored.Format, stored.Zone.Serial(), stats)
	}
	lab.Check(t, stored.Close())
}

// The fixture was copied from under a busy server. Its latest changes are only in the log.
func TestFormatVersion4Opens(t *testing.T) {
	path := lab.Fixture(t, "format-4.db")
	if _, err := Inspect(path); err == nil {
		t.Error("the database opens without its log")
	}
	lab.Check(t, os.Rename(lab.Fixture(t, "format-4.db.wal"), LogPath(path)))
	log, z, err := start(path, Options{})
	lab.Check(t, err)
	h := &history{Log: log, t: t, path: path, zone: z}
	lab.Equal(t, "the changes", h.checkHistory(), 7)
	lab.Equal(t, "the serial", z.Serial(), 8)
	const want = `Added1 1 TXT "1"; Added2 2 TXT "2"; Added3 0 TXT "3"; Added4 1 TXT "4"; Added5 2 TXT "5"; ` +
		`Added6 0 TXT "6"; Added7 1 TXT "7"`
	lab.Equal(t, "the records", zt.Text(zt.All(z)[2:]...), want)
	h.add(1)
	h.reopen(Options{})
	lab.Check(t, h.Close())
}

// CoreDNS 1.15.0 wrote the fixture. Two updates gave one RRset two TTLs there.
func TestTheDatabaseOfCoreDNSIsMigrated(t *testing.T) {
	path := lab.Fixture(t, "coredns-1.15.0.db")
	original := lab.ReadFile(t, path)
	lab.Files{"db.coredns-backup": "an earlier one"}.Write(t, filepath.Dir(path))
	if _, err := Open(path, zone.Root); !errors.Is(err, ErrOtherZone) {
		t.Errorf("for another zone: %v", err)
	}
	stored, err := Open(path, zt.Origin)
	lab.Check(t, err)
	if lab.ReadFile(t, path) != original {
		t.Error("the file was written before the start")
	}
	log, backup, err := stored.Start(Options{})
	lab.Check(t, err)
	if backup != path+".coredns-backup-2" || lab.ReadFile(t, backup) != original {
		t.Errorf("%s is not a copy of the original", backup)
	}
	const want = `@ 300 NS ns.invalid.; @ 300 SOA ns.invalid. h.invalid. 3 3600 600 86400 60; ` +
		`host 60 A 192.0.2.1; host 60 A 192.0.2.2; x 300 TXT "a" "\255"`
	if got := zt.Text(zt.All(stored.Zone)...); got != want {
		t.Errorf("the zone is %s", got)
	}
	h := &history{Log: log, t: t, path: path, zone: stored.Zone}
	h.reopen(Options{})
	h.add(1)
	h.reopen(Options{})
	lab.Check(t, h.Close())
}

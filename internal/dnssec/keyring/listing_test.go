package keyring

import (
	"fmt"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

func TestALargeDirectoryIsListedOnceAndStaysCurrent(t *testing.T) {
	dir := t.TempDir()
	for i := range largeDirEntries {
		lab.Files{fmt.Sprintf("Kz%d.+013+00001.key", i): ""}.Write(t, dir)
	}
	ring, err := Load(dir, zt.Origin, time.Now())
	lab.Check(t, err)
	first := largeDirs.listings[dir]
	first.took = time.Hour // However busy the machine is, the listing does not age.

	_, err = ring.Generate(dns.ECDSAP256SHA256, true, Times{})
	lab.Check(t, err)
	names, err := publicFilesOf(dir, zt.Origin)
	lab.Check(t, err)
	lab.Equal(t, "the keys after our own change", len(names), 1)
	lab.Equal(t, "the listing is the same", largeDirs.listings[dir] == first, true)

	// The time of a directory may be coarse, so the change is made until it shows.
	lab.Eventually(t, "the key of another program", func() bool {
		lab.Files{"KTEST.+013+00002.key": ""}.Write(t, dir)
		names, err = publicFilesOf(dir, zt.Origin)
		return err == nil && len(names) == 2
	})
}

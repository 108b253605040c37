package livezone

import (
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

func TestNoNameLeavesItsFolderOrSharesAPath(t *testing.T) {
	const alphabet = "./\\%@\x00 aZ-_\xff"
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		origin := zone.Root
		for range random.IntN(4) {
			label := make([]byte, 1+random.IntN(3))
			for i := range label {
				label[i] = alphabet[random.IntN(len(alphabet))]
			}
			origin = zone.Name(rune(len(label))) + zone.Name(label) + origin
		}

		path := pattern("zones/{zone}").pathOf(origin)
		back, isName := parseNameInPath(filepath.Base(path))
		if filepath.Dir(path) != "zones" || strings.HasPrefix(filepath.Base(path), ".") || !isName || back != origin.Lower() {
			t.Fatalf("%s has the path %q, which reads as %q", origin, path, back)
		}
	}
}

func TestSerialsOfFormat1(t *testing.T) {
	log := new(lab.Logger)
	book := NewManager(log, nil, nil).newSerialBook(filepath.Join("testdata", "serials-1"))
	book.load()
	lab.Equal(t, "the entries", book.entries, map[zone.Name]servedFile{
		zt.Name(t, "a.test."):      {serial: 7, digest: 0x1f},
		zt.Name(t, "0/26.a.test."): {serial: 1<<32 - 1, digest: 1<<64 - 1},
	})
	lab.Equal(t, "the log", log.Lines(), nil)
}

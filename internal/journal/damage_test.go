package journal

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

// Whatever happens to the file, Open returns the whole zone or ErrDamaged.
func TestDamageIsNeverSilent(t *testing.T) {
	h := create(t, 200, Options{})
	h.add(60)
	h.add(1)
	lab.Check(t, h.Close())
	whole := []byte(lab.ReadFile(t, h.path))
	used, page := len(bytes.TrimRight(whole, "\x00")), os.Getpagesize()

	noticed := func(content []byte) bool {
		t.Helper()
		lab.Check(t, os.WriteFile(h.path, content, fileMode))
		log, z, err := start(h.path, Options{})
		if err != nil {
			if !errors.Is(err, ErrDamaged) || !bytes.Equal(content, []byte(lab.ReadFile(t, h.path))) {
				t.Fatalf("the error is not about damage, or the file was changed: %v", err)
			}
			return true
		}
		h.Log = log
		if !slices.Equal(zt.All(z), zt.All(h.zone)) || h.checkHistory() != 61 {
			t.Fatalf("the zone came back with serial %d", z.Serial())
		}
		lab.Check(t, log.Close())
		return false
	}
	flipped := func(at int, bits byte) []byte {
		content := slices.Clone(whole)
		content[at] ^= bits
		return content
	}

	for name, content := range map[string][]byte{
		"empty": nil, "text": []byte(zt.Apex), "zeros": make([]byte, len(whole)), "cut short": whole[:used/2],
		"first header": flipped(64, 1), "second header": flipped(page+64, 1),
	} {
		if !noticed(content) {
			t.Errorf("%s: opened", name)
		}
	}

	random := rand.New(rand.NewPCG(5, 6))
	count := 0
	for i := range 1500 {
		at := random.IntN(used)
		if i%3 != 0 { // the start of a page is its structure
			at = at/page*page + random.IntN(160)
		}
		if noticed(flipped(at, 1<<random.IntN(8))) {
			count++
		}
	}
	if count < 750 {
		t.Errorf("only %d of the flipped bits were in use", count)
	}
}

package zonefile

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

// Any text is refused with its line, or gives a zone that can be stored, and written so that it reads back.
func FuzzLoad(f *testing.F) {
	random := rand.New(rand.NewPCG(15, 2))
	seeds := []string{"$ORIGIN sub\n a 1h IN TXT ( \"x\\\n\" ; c\n y )", "$TTL 1w\n$GENERATE 1-9/4 ${1,3,n}.$$ MX \"$ m\\$\""}
	for _, sample := range zt.Samples() {
		seeds = append(seeds, "a "+sample, "a "+zt.Respell(random, sample))
	}
	for _, seed := range seeds {
		for text := range lab.Mutants(random, []byte(seed), 3) {
			f.Add(string(text))
		}
	}

	source := Source{Path: filepath.Join(f.TempDir(), "zone"), Origin: zt.Origin, Limits: zone.Limits{Records: 100}}
	f.Fuzz(func(t *testing.T, text string) {
		// An include could name any file of the machine.
		if strings.Contains(strings.ToUpper(text), "INCLUDE") {
			return
		}
		lab.Check(t, os.WriteFile(source.Path, []byte(head+text), 0o600))
		file, err := source.Load(t.Context())
		if err != nil {
			if fault, ok := errors.AsType[*textfile.Error](err); !ok || fault.Line <= strings.Count(head, "\n") {
				t.Errorf("the error is %v", err)
			}
			return
		}

		records := zt.All(file.Zone)
		for _, r := range records {
			if stored, _, ok := zone.CutRecord(string(r.AppendWire(nil))); !ok || stored != r {
				t.Errorf("%s would not come back from a database", r)
			}
		}
		var written strings.Builder
		lab.Check(t, Write(&written, file.Zone))
		lab.Check(t, os.WriteFile(source.Path, []byte(written.String()), 0o600))
		again, err := source.Load(t.Context())
		if err != nil || !slices.Equal(zt.All(again.Zone), records) {
			t.Errorf("%v, from\n%s", err, &written)
		}
	})
}

func BenchmarkLoad(b *testing.B) {
	const numbers = 100_000
	var text strings.Builder
	text.WriteString(head)
	for i := range numbers {
		name := strings.Join(strings.Split(fmt.Sprintf("%09d", i*7919%1_000_000_000), ""), ".")
		fmt.Fprintf(&text, "%s NAPTR 100 10 \"u\" \"E2U+sip\" \"!^.*$!sip:+420%09d@example.org!\" .\n", name, i)
	}
	source := Source{Path: filepath.Join(b.TempDir(), "zone"), Origin: zt.Origin}
	lab.Check(b, os.WriteFile(source.Path, []byte(text.String()), 0o600))
	for b.Loop() {
		_, err := source.Load(b.Context())
		lab.Check(b, err)
	}
}

package numfile

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
)

func BenchmarkLoad(b *testing.B) {
	var text strings.Builder
	text.WriteString("number,uri\n")
	for _, n := range rand.New(rand.NewPCG(1, 1)).Perm(200_000) {
		fmt.Fprintf(&text, "+420602%06d,sip:%d@gw.example.net\n", n, n)
	}
	dir := b.TempDir()
	lab.Files{"n.csv": text.String()}.Write(b, dir)
	b.ReportAllocs()
	for b.Loop() {
		_, err := Load(Source{Files: []string{filepath.Join(dir, "n.csv")}})
		lab.Check(b, err)
	}
}

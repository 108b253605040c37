package authority_test

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/dnssec/signer/signertest"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/number/blocks/plantest"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

const mobileBlock = "_block.2.0.6.0.2.4"

// blockWithNumbers returns a zone with the block +420602*, and so many ported numbers in it.
func blockWithNumbers(t testing.TB, count int) *zone.Snapshot {
	var text strings.Builder
	fmt.Fprintln(&text, plantest.Record(mobileBlock, "block"))
	for _, n := range rand.New(rand.NewPCG(1, 1)).Perm(1_000_000)[:count] {
		number, err := e164.Parse(fmt.Sprintf("420602%06d", n), "")
		lab.Check(t, err)
		fmt.Fprintln(&text, plantest.Record(number.Name("test."), "ported"))
	}
	z, _, err := (&blocks.Rules{Blocks: true}).DeriveAll(zt.Zone(t, text.String()), blocks.AsItIs)
	lab.Check(t, err)
	return z
}

func replacing(t testing.TB, owner, user string) authority.Change {
	r := zt.Records(t, plantest.Record(owner, user))[0]
	return authority.Change{Edit: func(txn *zone.Txn) error { return txn.Replace(r) }}
}

// BenchmarkChangeBlock changes a block with 50,000 ported numbers. It also reports the longest time for which
// another client's updates are held meanwhile.
func BenchmarkChangeBlock(b *testing.B) {
	z := blockWithNumbers(b, 50_000)
	b.Run("on disk", func(b *testing.B) {
		history, err := journal.Create(filepath.Join(b.TempDir(), "db"), zonefile.File{Zone: z}, journal.Options{})
		lab.Check(b, err)
		live := authority.New(z, history, authority.Observer{})
		changeBlock(b, live)
		lab.Check(b, live.Close())
	})
	b.Run("signed", func(b *testing.B) { changeBlock(b, signertest.New(b, z, nil).Authority) })
}

func changeBlock(b *testing.B, live *authority.Zone) {
	_, err := live.SetRules(authority.Change{}, &blocks.Rules{Blocks: true})
	lab.Check(b, err)
	var held time.Duration
	for i := 0; b.Loop(); i++ {
		done := make(chan error, 1)
		change := replacing(b, mobileBlock, fmt.Sprint("gateway", i))
		go func() { done <- live.Apply(change) }()

		var longest time.Duration
		for n := 0; len(done) == 0; n++ {
			time.Sleep(10 * time.Millisecond)
			start := time.Now()
			lab.Check(b, live.Apply(replacing(b, "1.5", fmt.Sprint("other", n))))
			longest = max(longest, time.Since(start))
		}
		lab.Check(b, <-done)
		held += longest
	}
	b.ReportMetric(held.Seconds()/float64(b.N), "s-held/op")
}

package codec

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

func FuzzDecode(f *testing.F) {
	z := zt.Zone(f, "a MX 1 b")
	random := rand.New(rand.NewPCG(1, 2))
	entry := Entry{Who: "key.", Diff: zt.Edit(f, z, "a MX 1 b", `A NAPTR 1 1 "" "" "" .`).Diff()}
	parts := []zonefile.Part{
		{Path: "/zones/main", Digest: [32]byte{byte(z.Serial())}, LastOwner: zt.Origin, LastType: 2},
		{Path: "/zones/included"},
	}
	state := State{First: 1, Origin: zt.Origin}
	seeds := [][]byte{EncodeEntry(entry), EncodeParts(parts), state.Encode(), Commit{}.Encode()}
	for _, seed := range slices.AppendSeq(slices.AppendSeq(seeds, Chunks(z)), PageChunks(z)) {
		f.Add(seed)
		for mutant := range lab.Mutants(random, seed, 500) {
			f.Add(mutant)
		}
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		if s, ok := DecodeState(Format, string(body)); ok && string(s.Encode()) != string(body) {
			t.Errorf("the state %+v has another encoding", s)
		}
		if parts, ok := DecodeParts(string(body)); ok && string(EncodeParts(parts)) != string(body) {
			t.Errorf("the files %+v have another encoding", parts)
		}
		if e, err := DecodeEntry(1, string(body)); err == nil {
			again, err := DecodeEntry(1, string(EncodeEntry(e)))
			if err != nil || again.Who != e.Who || !slices.Equal(again.Diff.Added, e.Diff.Added) {
				t.Errorf("%+v comes back as %+v, %v", e, again, err)
			}
			if txn := z.Begin(); txn.Apply(e.Diff) == nil && txn.Snapshot().SOA() != e.Diff.To {
				t.Errorf("%+v gives the SOA %s", e, txn.Snapshot().SOA())
			}
		}
		if c, ok := DecodeCommit(string(body)); ok {
			if again, ok := DecodeCommit(string(c.Encode())); !ok || !reflect.DeepEqual(again, c) {
				t.Errorf("the commit %+v comes back as %+v", c, again)
			}
		}
		if image := NewImageReader(zt.Origin); image.Add(string(body)) == nil {
			if loaded, err := image.Snapshot(); err == nil && loaded.Origin() != zt.Origin {
				t.Errorf("the image is that of %s", loaded.Origin())
			}
		}
		loader := zone.NewLoader(zt.Origin)
		if DecodeChunk(string(body), loader) == nil {
			if loaded, err := loader.Snapshot(); err == nil && len(zt.All(loaded)) != loaded.Size().Records {
				t.Errorf("the size is wrong: %v", loaded.Size())
			}
		}
	})
}

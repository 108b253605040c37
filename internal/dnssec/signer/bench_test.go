package signer_test

import (
	"fmt"
	"testing"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/dnssec/signer/signertest"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

const benchZone = "$GENERATE 1-50000 n$ TXT some-text-of-the-length-of-a-naptr-record-$"

func BenchmarkSignZone(b *testing.B) {
	z := zt.Zone(b, benchZone)
	for b.Loop() {
		signertest.New(b, z, nil)
	}
}

func BenchmarkSignChange(b *testing.B) {
	w := signertest.New(b, zt.Zone(b, benchZone), nil)
	r := zt.Records(b, "n25000 TXT x")[0]
	for i := 0; b.Loop(); i++ {
		r.Data = fmt.Sprintf("\x09%09d", i)
		lab.Check(b, w.Authority.Apply(authority.Change{Edit: func(txn *zone.Txn) error { return txn.Replace(r) }}))
	}
}

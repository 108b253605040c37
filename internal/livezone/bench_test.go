package livezone

import (
	"fmt"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
)

type silentLog struct{}

func (silentLog) Infof(string, ...any)    {}
func (silentLog) Warningf(string, ...any) {}
func (silentLog) Errorf(string, ...any)   {}

// BenchmarkStartManyZones gives the time and the memory that each of a stanza's small zones takes.
func BenchmarkStartManyZones(b *testing.B) {
	const count = 2000
	dir := b.TempDir()
	for i := range count {
		lab.Files{fmt.Sprintf("zones/z%d.test.zone", i): lab.Apex + "$GENERATE 1-8 host$ A 192.0.2.1\n"}.Write(b, dir)
	}
	stanza := Stanza{Config: Config{
		Name:     ".",
		Origin:   zone.Root,
		File:     filepath.Join(dir, "zones/{zone}.zone"),
		Database: filepath.Join(dir, "data/{zone}.db"),
		Limits:   zone.DefaultLimits,
		Shared:   Shared{Reload: time.Hour},
	}}
	start := func() *Set {
		manager := NewManager(silentLog{}, &recordedMetrics{values: make(map[string]int)}, nil)
		set, err := manager.NewGeneration().Open(stanza)
		lab.Check(b, err)
		lab.Check(b, set.Start())
		return set
	}
	heap := func() float64 {
		runtime.GC()
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	measure := func(b *testing.B) {
		var set *Set
		before := heap()
		for b.Loop() {
			if set != nil {
				b.StopTimer()
				set.generation.Close()
				b.StartTimer()
			}
			set = start()
		}
		b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N)/count, "µs/zone")
		b.ReportMetric((heap()-before)/count, "B/zone")
		set.generation.Close()
	}
	b.Run("files", measure)

	set := start()
	for member := range set.Members() {
		record := zone.Record{Owner: member.Origin(), Type: dns.TypeTXT, Data: "\x01x"}
		lab.Check(b, member.Zone().Apply(authority.Change{Edit: func(txn *zone.Txn) error { return txn.Add(record) }}))
	}
	set.generation.Close()
	b.Run("databases", measure)
}

package main

import (
	"runtime/metrics"
	"strings"
	"testing"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestChainOrder(t *testing.T) {
	chain, err := withWaypost(dnsserver.Directives)
	lab.Check(t, err)
	for _, run := range []string{"root express portal", "mirrorselect loadbalance", "acl enum cache", "transfer dynupdate"} {
		if !strings.Contains(strings.Join(chain, " "), run) {
			t.Errorf("the chain lacks %q: %v", run, chain)
		}
	}
}

func TestEveryStockPluginIsInOneOfTheBuilds(t *testing.T) {
	full := lab.ReadFile(t, "stock_full.go")
	for _, name := range dnsserver.Directives {
		if _, err := caddy.DirectiveAction("dns", name); err != nil && !strings.Contains(full, "/plugin/"+name+`"`) {
			t.Errorf("%s is missing", name)
		}
	}
}

func TestGCPercent(t *testing.T) {
	const mb = 1 << 20
	for _, c := range []struct {
		live, scanned uint64
		want          int
	}{{0, 0, 100}, {10 * mb, 5 * mb, 100}, {48 * mb, mb, 50}, {500 * mb, 5 * mb, 10}, {500 * mb, 400 * mb, 80}} {
		if got := gcPercent(c.live, c.scanned); got != c.want {
			t.Errorf("%+v: %d", c, got)
		}
	}
}

// This rests on how the runtime behaves, which a new Go release may change.
func TestGoroutinesStartWithALargerStack(t *testing.T) {
	tuneStacks()
	sample := []metrics.Sample{{Name: "/gc/stack/starting-size:bytes"}}
	metrics.Read(sample)
	if sample[0].Value.Uint64() != 8<<10 {
		t.Errorf("goroutines start with %d bytes", sample[0].Value.Uint64())
	}
}

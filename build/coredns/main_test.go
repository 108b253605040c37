package main

import (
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

// Command coredns is CoreDNS with the Waypost plugins.
//
// The build tag "full" adds the stock plugins that need cloud, Kubernetes or
// tracing SDKs.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/coremain"
	_ "golang.org/x/crypto/x509roots/fallback" // The container image has no certificates of its own.

	"github.com/waypost-dns/waypost/internal/base/tuning"
	"github.com/waypost-dns/waypost/internal/base/version"
	_ "github.com/waypost-dns/waypost/plugin/dynupdate"
	_ "github.com/waypost-dns/waypost/plugin/enum"
	_ "github.com/waypost-dns/waypost/plugin/express"
	_ "github.com/waypost-dns/waypost/plugin/mirrorselect"
	_ "github.com/waypost-dns/waypost/plugin/portal"
)

func main() {
	chain, err := withWaypost(dnsserver.Directives)
	if err != nil {
		log.Fatal(err)
	}
	if err := dnsserver.SetDirectives(chain); err != nil {
		log.Fatal(err)
	}
	flag.Parse()
	// This goes into the line that -version and every start print.
	caddy.AppVersion += " with Waypost " + version.Text()
	if *onlyCheck {
		os.Exit(runCheck())
	}
	// The first of our plugins would do this too, but a Corefile may have none.
	tuning.Apply()
	coremain.Run()
}

// placements says before which stock plugin each of ours goes in CoreDNS's chain. dynupdate has a place
// there already. build/plugin.cfg says the same for CoreDNS's own build.
var placements = []struct {
	name   string
	before string
}{
	// These two build their servers before the other plugins start.
	{name: "express", before: "metadata"},
	{name: "portal", before: "metadata"},
	// Here mirrorselect is the last to see an answer, so nothing reshuffles its choice.
	{name: "mirrorselect", before: "loadbalance"},
	// With enum ahead of the cache, all spellings of a number share one entry.
	{name: "enum", before: "cache"},
}

// withWaypost returns CoreDNS's chain of plugins with ours in their places.
func withWaypost(stock []string) ([]string, error) {
	chain := slices.Clone(stock)
	for _, p := range placements {
		i := slices.Index(chain, p.before)
		if i < 0 {
			return nil, fmt.Errorf("CoreDNS has no %s plugin to put %s before", p.before, p.name)
		}
		chain = slices.Insert(chain, i, p.name)
	}
	return chain, nil
}

// Command coredns is CoreDNS with the Waypost plugins.
//
// The build tag "full" adds the stock plugins that need cloud, Kubernetes or
// tracing SDKs.
package main

import (
	"fmt"
	"log"
	"slices"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/coremain"
	_ "golang.org/x/crypto/x509roots/fallback" // the container image has no certificates of its own

	_ "github.com/waypost-dns/waypost/plugin/dynupdate"
	_ "github.com/waypost-dns/waypost/plugin/enum"
	_ "github.com/waypost-dns/waypost/plugin/express"
	_ "github.com/waypost-dns/waypost/plugin/mirrorselect"
	_ "github.com/waypost-dns/waypost/plugin/portal"
)

func main() {
	chain, err := withWaypost(dnsserver.Directives)
	if err == nil {
		err = dnsserver.SetDirectives(chain)
	}
	if err != nil {
		log.Fatal(err)
	}
	tuneGC()
	tuneStacks()
	coremain.Run()
}

// withWaypost puts the plugins in their places in CoreDNS's chain. dynupdate
// has one already. build/plugin.cfg says the same for CoreDNS's own build.
func withWaypost(stock []string) ([]string, error) {
	chain := slices.Clone(stock)
	for _, p := range []struct{ name, before string }{
		{"express", "metadata"},         // builds its servers before the other plugins start
		{"portal", "metadata"},          // likewise
		{"mirrorselect", "loadbalance"}, // sees answers last, so nothing reshuffles them
		{"enum", "cache"},               // all spellings of a number share one cache entry
	} {
		i := slices.Index(chain, p.before)
		if i < 0 {
			return nil, fmt.Errorf("CoreDNS has no %s plugin to put %s before", p.before, p.name)
		}
		chain = slices.Insert(chain, i, p.name)
	}
	return chain, nil
}

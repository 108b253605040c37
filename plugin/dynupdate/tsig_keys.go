package dynupdate

import (
	"fmt"
	"maps"
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/host/instance"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/update"
)

// keySecrets has the secrets of the tsig plugin, in base64, by the names of their keys.
type keySecrets = map[string]string

// addKeySpellings lists each key of a rule under the very spelling that the rule has. CoreDNS's
// listeners match key names by case, and the tsig plugin has them all in lower case. It must run
// during setup, before the listeners copy the secrets.
func addKeySpellings(secrets keySecrets, keys []zone.Name) {
	for _, key := range keys {
		if secret, ok := secrets[key.Lower().String()]; ok {
			secrets[key.String()] = secret
		}
	}
}

// countsKey reports whether the block defines a key, or has a rule for it. A listener verifies the keys
// of all its blocks alike, so without this any of them could transfer the zone.
func (h *handler) countsKey(lowerName string) bool {
	if h.block.TsigSecret[lowerName] != "" {
		return true
	}
	name, err := zone.ParseName(lowerName)
	if err != nil {
		return false
	}
	_, err = h.config.policy.For(update.Client{Key: name})
	return err == nil || slices.ContainsFunc(h.config.transferRules, func(rule transferRule) bool {
		return rule.hasKey(name)
	})
}

// checkSecretsAgree returns an error if a listener with a live zone has two secrets for one key. CoreDNS
// would keep only the last, whose holder would then have the rights of both. Call it from a startup
// callback.
func checkSecretsAgree(c *caddy.Controller) error {
	listeners, err := instance.Listeners(c)
	if err != nil {
		return err
	}
	hasLiveZone := func(block *dnsserver.Config) bool { return block.Handler(pluginName) != nil }
	for _, listener := range listeners {
		if !slices.ContainsFunc(listener.Configs, hasLiveZone) {
			continue
		}
		if err := checkSecretsOf(listener); err != nil {
			return err
		}
	}
	return nil
}

func checkSecretsOf(listener *instance.Listener) error {
	definers := make(map[string]*dnsserver.Config)
	for _, block := range listener.Configs {
		for _, spelling := range slices.Sorted(maps.Keys(block.TsigSecret)) {
			name := dns.CanonicalName(spelling)
			earlier := definers[name]
			if earlier != nil && earlier.TsigSecret[name] != block.TsigSecret[name] {
				return fmt.Errorf("the key %s has one secret in the block of %s and another in that of %s; "+
					"both are on %s, so give the keys different names",
					name, describeBlock(earlier), describeBlock(block), listener)
			}
			definers[name] = block
		}
	}
	return nil
}

func describeBlock(block *dnsserver.Config) string {
	if block.ViewName == "" {
		return block.Zone
	}
	return fmt.Sprintf("%s (view %s)", block.Zone, block.ViewName)
}

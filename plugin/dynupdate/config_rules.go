package dynupdate

import (
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/base/hostport"
	"github.com/waypost-dns/waypost/internal/host/corefile"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/update"
)

var ruleUsage = map[string]string{
	"allow":      "KEY NAME TYPE...",
	"allow_from": "CIDR NAME TYPE...",
	"grant":      "KEY subdomain NAME TYPE..., or KEY|* self TYPE...",
}

// ruleWords is the arguments of a rule, sorted by what they say.
type ruleWords struct {
	who   string // A key, or for allow_from a network.
	scope update.Scope
	name  string
	types []string
}

// addRule reads allow, grant or allow_from.
func (cfg *config) addRule(p corefile.Property) error {
	words, ok := splitRule(p)
	if !ok {
		return p.Errorf("needs %s", ruleUsage[p.Name])
	}
	if words.name == "*" || words.name == "@" {
		cfg.apexRules = append(cfg.apexRules, len(cfg.policy))
	}
	rule, err := parseRule(p, words, cfg.Origin)
	cfg.policy = append(cfg.policy, rule)
	return err
}

func parseRule(p corefile.Property, words ruleWords, origin zone.Name) (update.Rule, error) {
	rule := update.Rule{Scope: words.scope}

	var err error
	if p.Name == "allow_from" {
		rule.Network, err = parseNetwork(p, words.who)
	} else {
		rule.Key, err = parseRuleKey(p, words, origin)
	}
	if err != nil {
		return rule, err
	}

	switch words.name {
	case "*":
		rule.Scope = update.Subdomain
		rule.Name = origin
	case "@":
		rule.Name = origin
	default:
		rule.Name, err = zone.ParseName(words.name)
		if err != nil || !rule.Name.Within(origin) {
			return rule, p.Errorf("%q is not a full name in the zone %s", words.name, origin)
		}
	}

	rule.Types, err = parseTypes(p, words.types)
	return rule, err
}

// splitRule reports false if the arguments do not have the form that ruleUsage gives.
func splitRule(p corefile.Property) (ruleWords, bool) {
	args := p.Args
	switch {
	case len(args) < 3:
		return ruleWords{}, false
	case p.Name != "grant":
		return ruleWords{who: args[0], name: args[1], types: args[2:]}, true
	case args[1] == "self":
		return ruleWords{who: args[0], scope: update.Self, name: "@", types: args[2:]}, true
	case args[1] == "subdomain" && len(args) > 3:
		return ruleWords{who: args[0], scope: update.Subdomain, name: args[2], types: args[3:]}, true
	}
	return ruleWords{}, false
}

// parseRuleKey returns the key that a rule is for. It is empty for "grant * self", which is for every key.
func parseRuleKey(p corefile.Property, words ruleWords, origin zone.Name) (zone.Name, error) {
	if words.who == "*" && words.scope == update.Self {
		return "", nil
	}
	key, err := zone.ParseName(words.who)
	if err != nil || words.who == "*" || words.who == "@" {
		return "", p.Errorf("%q is not the name of a key", words.who)
	}
	if words.scope == update.Self && !key.Within(origin) {
		return "", p.Errorf("the key %s is not a name in the zone %s, so self gives it nothing", key, origin)
	}
	return key, nil
}

// parseTransferRule reads [CIDR...] [key KEY...].
func parseTransferRule(p corefile.Property) (transferRule, error) {
	networks := p.Args
	var keys []string
	keyword := slices.Index(p.Args, "key")
	if keyword >= 0 {
		networks = p.Args[:keyword]
		keys = p.Args[keyword+1:]
	}
	if len(p.Args) == 0 || keyword == len(p.Args)-1 {
		return transferRule{}, p.Errorf("needs [CIDR...] [key KEY...]; for anyone, write 0.0.0.0/0 ::/0")
	}

	var rule transferRule
	for _, text := range networks {
		network, err := parseNetwork(p, text)
		if err != nil {
			return rule, err
		}
		rule.networks = append(rule.networks, network)
	}
	for _, text := range keys {
		if _, err := hostport.ParseNetwork(text); err == nil {
			return rule, p.Errorf("%s is an address, and must come before the word key", text)
		}
		key, err := zone.ParseName(text)
		if err != nil || text == "*" || text == "key" {
			return rule, p.Errorf("%q is not the name of a key", text)
		}
		rule.keys = append(rule.keys, key)
	}
	return rule, nil
}

// parseNetwork reads the network of a rule. It refuses spellings that may let in more clients, or
// other ones, than their writer meant.
func parseNetwork(p corefile.Property, text string) (netip.Prefix, error) {
	network, err := hostport.ParseNetwork(text)
	switch {
	case err != nil:
		return network, p.Errorf("%v", err)
	case network.Addr().Is4In6():
		return network, p.Errorf("%q is not an address or a network in its own family", text)
	case network != network.Masked():
		return network, p.Errorf("%s has host bits: write %s or %s", text, network.Masked(), network.Addr())
	}
	return network, nil
}

// parseTypes reads the record types of a rule. It returns nil for an asterisk, which stands for all.
func parseTypes(p corefile.Property, texts []string) ([]uint16, error) {
	if len(texts) == 1 && texts[0] == "*" {
		return nil, nil
	}
	var types []uint16
	for _, text := range texts {
		if text == "*" {
			return nil, p.Errorf("* must be the only type in its rule")
		}
		rrtype := parseType(text)
		if !canBeUpdated(rrtype) {
			return nil, p.Errorf("%q is not a record type that can be updated", text)
		}
		types = append(types, rrtype)
	}
	return types, nil
}

// canBeUpdated reports whether an update may name a type. It names ANY to delete all of a name's records.
func canBeUpdated(rrtype uint16) bool {
	return rrtype == dns.TypeANY || !zone.IsMetaType(rrtype) && !zone.IsSignerType(rrtype)
}

// parseType reads a mnemonic or the form TYPE123. For anything else it returns 0, which is a meta type.
func parseType(text string) uint16 {
	text = strings.ToUpper(text)
	if digits, ok := strings.CutPrefix(text, "TYPE"); ok {
		if n, err := strconv.ParseUint(digits, 10, 16); err == nil {
			return uint16(n)
		}
	}
	return dns.StringToType[text]
}

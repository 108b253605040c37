package dynupdate

import (
	"net/netip"
	"strconv"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/base/hostport"
	"github.com/waypost-dns/waypost/internal/host/corefile"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/update"
)

// parseRule reads allow, grant and allow_from.
func parseRule(p corefile.Property, origin zone.Name) (rule update.Rule, err error) {
	usage := map[string]string{
		"allow": "KEY NAME TYPE...", "allow_from": "CIDR NAME TYPE...", "grant": "KEY subdomain NAME TYPE..., or KEY|* self TYPE...",
	}[p.Name]
	if len(p.Args) < 3 {
		return rule, p.Errorf("needs %s", usage)
	}
	who, name, types := p.Args[0], p.Args[1], p.Args[2:]
	switch {
	case p.Name != "grant":
	case name == "self":
		rule.Scope, name = update.Self, "@"
	case name == "subdomain" && len(types) > 1:
		rule.Scope, name, types = update.Subdomain, types[0], types[1:]
	default:
		return rule, p.Errorf("needs %s", usage)
	}

	switch {
	case p.Name == "allow_from":
		rule.Network, err = parseNetwork(p, who)
		if err != nil {
			return rule, err
		}
	case who != "*" || rule.Scope != update.Self:
		rule.Key, err = zone.ParseName(who)
		if err != nil || who == "*" || who == "@" {
			return rule, p.Errorf("%q is not the name of a key", who)
		}
		if rule.Scope == update.Self && !rule.Key.Within(origin) {
			return rule, p.Errorf("the key %s is not a name in the zone %s, so self gives it nothing", rule.Key, origin)
		}
	}

	switch name {
	case "*":
		rule.Scope, rule.Name = update.Subdomain, origin
	case "@":
		rule.Name = origin
	default:
		rule.Name, err = zone.ParseName(name)
		if err != nil || !rule.Name.Within(origin) {
			return rule, p.Errorf("%q is not a full name in the zone %s", name, origin)
		}
	}
	rule.Types, err = parseTypes(p, types)
	return rule, err
}

func parseNetwork(p corefile.Property, text string) (netip.Prefix, error) {
	network, err := hostport.Network(text)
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

func parseTypes(p corefile.Property, texts []string) (types []uint16, err error) {
	if len(texts) == 1 && texts[0] == "*" {
		return nil, nil
	}
	for _, text := range texts {
		rrtype := parseType(text)
		if text == "*" {
			return nil, p.Errorf("* must be the only type in its rule")
		}
		if zone.IsMetaType(rrtype) && rrtype != dns.TypeANY || zone.IsSignerType(rrtype) {
			return nil, p.Errorf("%q is not a record type that can be updated", text)
		}
		types = append(types, rrtype)
	}
	return types, nil
}

// parseType reads a mnemonic or the form TYPE123. It returns 0 for anything else.
func parseType(text string) uint16 {
	text = strings.ToUpper(text)
	if digits, ok := strings.CutPrefix(text, "TYPE"); ok {
		if n, err := strconv.ParseUint(digits, 10, 16); err == nil {
			return uint16(n)
		}
	}
	return dns.StringToType[text]
}

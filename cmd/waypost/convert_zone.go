package main

import (
	"cmp"
	"maps"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/miekg/dns"
)

// inheritedOptions is those that can be written for all zones or for one, and ownOptions those of a zone alone.
var (
	inheritedOptions = []string{
		"allow-query", "allow-transfer", "allow-update", "also-notify", "notify", "serial-update-method",
		"max-journal-size", "max-records", "dnssec-policy", "key-directory",
	}
	ownOptions = []string{"type", "file", "primaries", "masters", "update-policy"}
)

// usualTypes stands for a grant with no types, which in BIND is for all but those of the zone itself.
const usualTypes = "A AAAA CAA CNAME DHCID HINFO HTTPS MX NAPTR PTR SRV SSHFP SVCB TLSA TXT"

// A zoneConverter converts the statement of one zone.
type zoneConverter struct {
	*converter
	zone statement
	name string
	// options has the zone's own, and the defaults that it does not override.
	options  map[string]statement
	usedKeys map[string]bool
}

func newZoneConverter(c *converter, s statement) *zoneConverter {
	z := &zoneConverter{
		converter: c,
		zone:      s,
		name:      cmp.Or(strings.ToLower(strings.TrimSuffix(s.Word(1), ".")), "."),
		options:   maps.Clone(c.defaults),
		usedKeys:  make(map[string]bool),
	}
	maps.Copy(z.options, byKeyword(s.Block))
	return z
}

// properties returns those of the zone's dynupdate stanza, or nil if it is left out.
func (z *zoneConverter) properties() []string {
	var lines []string
	switch role := z.options["type"].Word(1); {
	case !strings.EqualFold(cmp.Or(z.zone.Word(2), "IN"), "IN"):
		z.note(z.zone, "%s is left out, since it is not of class IN", z.name)
	case role == "primary" || role == "master":
		lines = slices.Concat(z.source(), z.updateRules(), z.signing())
	case role == "secondary" || role == "slave":
		lines = slices.Concat(z.servers("primary", z.options["primaries"]), z.servers("primary", z.options["masters"]))
	default:
		z.note(z.zone, "%s is left out, since it is neither a primary nor a secondary", z.name)
	}
	if lines == nil {
		return nil
	}

	for _, s := range z.zone.Block {
		if !slices.Contains(inheritedOptions, s.Word(0)) && !slices.Contains(ownOptions, s.Word(0)) {
			z.note(s, "not carried over")
		}
	}
	database := "database " + quoted(strings.ReplaceAll(z.name, "/", "_")+".db")
	return slices.Concat([]string{database}, lines, z.limits(), z.transferRules(), z.notification())
}

func (z *zoneConverter) source() []string {
	file := z.options["file"]
	journal := file.Word(1) + ".jnl"
	if !filepath.IsAbs(journal) {
		journal = filepath.Join(z.root, journal)
	}
	if _, err := os.Stat(journal); err == nil {
		z.note(file, "the updates in %s are not read; write them into the file with rndc sync -clean", journal)
	}
	lines := []string{"file " + quoted(file.Word(1)), "reload 5s"}
	if method := z.options["serial-update-method"].Word(1); method != "" {
		lines = append(lines, "serial "+method)
	}
	return lines
}

func (z *zoneConverter) limits() (lines []string) {
	if size := z.options["max-journal-size"].Word(1); size != "" && size != "default" {
		lines = append(lines, "history "+strings.ToUpper(strings.Replace(size, "unlimited", "2g", 1)))
	}
	if count := z.options["max-records"].Word(1); count != "" && count != "0" {
		lines = append(lines, "max_records "+count)
	}
	return lines
}

func (z *zoneConverter) signing() []string {
	policy := z.options["dnssec-policy"]
	if name := policy.Word(1); name == "" || name == "none" || name == "insecure" {
		return nil
	}
	z.note(policy, "the keys are carried over, but not the policy's times and its NSEC3")
	return []string{"sign " + quoted(cmp.Or(z.options["key-directory"].Word(1), "."))}
}

// useKey returns the name of a key for the Corefile. It returns "" for one that has no secret.
func (z *zoneConverter) useKey(s statement, name string) string {
	name = dns.CanonicalName(name)
	if z.secrets[name] == "" {
		z.note(s, "left out, since no key %s is carried over", name)
		return ""
	}
	z.usedKeys[name] = true
	return quoted(name)
}

// queryRules returns the acl stanza, if the zone needs one.
func (z *zoneConverter) queryRules() []string {
	list, isLimited := z.options["allow-query"]
	if !isLimited || len(list.Block) > 0 && list.Block[0].Word(0) == "any" {
		return nil
	}
	// The zone's own rules decide about transfers.
	rules := []string{"allow type AXFR IXFR"}
	for _, m := range z.appendMatches(nil, list.Block, 0) {
		z.noteLocalhost(m)
		switch {
		case m.networks == nil && m.isNegated:
			z.note(m.statement, "this negation is not carried over, so all after it may not query")
			return stanza("acl", append(rules, "block"))
		case m.networks == nil:
			z.note(m.statement, "not carried over; only addresses can be allowed to query")
		case m.isNegated:
			rules = append(rules, "block net "+strings.Join(m.networks, " "))
		default:
			rules = append(rules, "allow net "+strings.Join(m.networks, " "))
		}
	}
	return stanza("acl", append(rules, "block"))
}

func (z *zoneConverter) transferRules() (lines []string) {
	list, isGiven := z.options["allow-transfer"]
	if !isGiven {
		z.note(z.zone, "with no allow-transfer, nobody may transfer %s; before BIND 9.20, anyone could", z.name)
		return nil
	}
	if len(list.Words) > 1 {
		z.note(list, "its port and transport are not carried over, so nobody may transfer")
		return nil
	}
	g := z.granteesOf(list)
	if g.networks != nil {
		lines = append(lines, "allow_transfer "+strings.Join(g.networks, " "))
	}
	for _, m := range g.keys {
		if key := z.useKey(m.statement, m.key); key != "" {
			lines = append(lines, "allow_transfer key "+key)
		}
	}
	return lines
}

func (z *zoneConverter) notification() []string {
	mode := cmp.Or(z.options["notify"].Word(1), "yes")
	if mode == "no" || mode == "false" {
		return nil
	}
	if mode != "explicit" {
		z.note(z.zone, "the hosts in the NS records of %s get no NOTIFY; list their addresses in notify", z.name)
	}
	return z.servers("notify", z.options["also-notify"])
}

// servers returns a line with a property for each server of a list.
func (z *zoneConverter) servers(property string, list statement) (lines []string) {
	for _, s := range list.Block {
		members := []statement{s}
		if named, isNamed := z.lists[s.Word(0)]; isNamed {
			members = named
		}
		for _, member := range members {
			_, err := netip.ParseAddr(member.Word(0))
			if err != nil || cmp.Or(member.After("tls"), s.After("tls")) != "" {
				z.note(member, "not carried over; only addresses for plain DNS are")
				continue
			}
			port := cmp.Or(member.After("port"), list.After("port"), "53")
			line := property + " " + net.JoinHostPort(member.Word(0), port)
			if name := cmp.Or(member.After("key"), s.After("key")); name == "" {
				lines = append(lines, line)
			} else if key := z.useKey(member, name); key != "" {
				lines = append(lines, line+" key "+key)
			}
		}
	}
	return lines
}

func (z *zoneConverter) updateRules() (lines []string) {
	policy, hasPolicy := z.options["update-policy"]
	if !hasPolicy {
		g := z.granteesOf(z.options["allow-update"])
		for _, network := range g.networks {
			lines = append(lines, "allow_from "+network+" * *")
		}
		for _, m := range g.keys {
			if key := z.useKey(m.statement, m.key); key != "" {
				lines = append(lines, "allow "+key+" * *")
			}
		}
		return lines
	}

	if policy.Word(1) == "local" {
		z.note(policy, "the session key is not carried over; make a key, and allow it")
	}
	for _, rule := range policy.Block {
		if rule.Word(0) != "grant" {
			z.note(rule, "no rule can deny here, so this and all after it are left out")
			break
		}
		if line := z.grant(rule); line != "" {
			lines = append(lines, line)
		}
	}
	return lines
}

// grant returns the line for one rule of an update-policy, or "" if it has none.
func (z *zoneConverter) grant(rule statement) string {
	kind := rule.Word(2)
	firstType := 4
	if kind == "zonesub" {
		firstType = 3
	}
	isForAnyKey := rule.Word(1) == "*" && kind == "selfsub"
	if !slices.Contains([]string{"name", "subdomain", "zonesub", "self", "selfsub"}, kind) {
		z.note(rule, "a rule of the kind %s is not carried over", kind)
		return ""
	}
	types := z.grantedTypes(rule, rule.Words[min(firstType, len(rule.Words)):])
	if types == "" {
		return ""
	}
	if isForAnyKey {
		for name := range z.secrets {
			if dns.IsSubDomain(dns.Fqdn(z.name), name) {
				z.usedKeys[name] = true
			}
		}
		return "grant * self " + types
	}

	key := z.useKey(rule, rule.Word(1))
	name := quoted(dns.Fqdn(rule.Word(3)))
	if key == "" {
		return ""
	}
	return map[string]string{
		"name":      "allow " + key + " " + name,
		"self":      "allow " + key + " " + key,
		"selfsub":   "grant " + key + " self",
		"subdomain": "grant " + key + " subdomain " + name,
		"zonesub":   "grant " + key + " subdomain @",
	}[kind] + " " + types
}

func (z *zoneConverter) grantedTypes(rule statement, types []string) string {
	text := strings.ToUpper(strings.Join(types, " "))
	switch {
	case strings.Contains(text, "("):
		z.note(rule, "left out, since a rule cannot limit the count of records")
		return ""
	case slices.Contains(strings.Fields(text), "ANY"):
		return "*"
	case text == "":
		z.note(rule, "it names no types, and gets only %s", usualTypes)
		return usualTypes
	}
	return text
}

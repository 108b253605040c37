package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/miekg/dns"
	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/base/namedconf"
)

func convertCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "convert NAMED.CONF",
		PreRunE: refuseJSON,
		Short:   "Write the Corefile for BIND's configuration, and list what it cannot carry over",
		Example: "  (umask 077; waypost convert /etc/bind/named.conf > Corefile)",
		Args:    cobra.ExactArgs(1),
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		statements, err := namedconf.Read(args[0])
		if err != nil {
			return err
		}
		c := newConverter()
		corefile := c.convert(statements)
		for _, note := range c.notes {
			cmd.PrintErrln(printable(note))
		}
		if corefile == "" {
			return fmt.Errorf("%s has no primary or secondary zone that can be carried over", args[0])
		}
		_, err = io.WriteString(cmd.OutOrStdout(), corefile)
		return err
	}
	return cmd
}

type statement = namedconf.Statement

// A converter makes a Corefile of BIND's statements. Where it cannot say the same, it grants less.
type converter struct {
	// secrets has the keys by their names, and lists the named lists of addresses.
	secrets map[string]string
	lists   map[string][]statement
	// defaults has the options that hold for every zone which does not have its own.
	defaults map[string]statement

	root      string
	port      string
	addresses []string
	isOnAll   bool // It is set if some listen-on has "any".
	rateLimit []string

	notes []string
}

func newConverter() *converter {
	return &converter{
		secrets:  make(map[string]string),
		lists:    make(map[string][]statement),
		defaults: make(map[string]statement),
	}
}

// note lists a statement that is not carried over as it is.
func (c *converter) note(s statement, format string, args ...any) {
	line := s.Place + ": " + cmp.Or(s.Word(0), "a list") + ": " + fmt.Sprintf(format, args...)
	if !slices.Contains(c.notes, line) {
		c.notes = append(c.notes, line)
	}
}

func (c *converter) convert(statements []statement) string {
	var zones []statement
	for _, s := range statements {
		switch s.Word(0) {
		case "key":
			c.takeKey(s)
		case "acl", "primaries", "masters", "remote-servers":
			c.lists[s.Word(1)] = s.Block
		case "options":
			for _, option := range s.Block {
				c.takeOption(option)
			}
		case "zone":
			zones = append(zones, s)
		case "view":
			c.note(s, "its zones are left out; give each a block with the view plugin")
		default:
			c.note(s, "not carried over")
		}
	}

	var blocks []string
	for _, s := range zones {
		if block := c.zoneBlock(s); block != "" {
			blocks = append(blocks, block)
		}
	}
	return strings.Join(blocks, "\n")
}

// byKeyword returns the statements of a block by their first words.
func byKeyword(block []statement) map[string]statement {
	found := make(map[string]statement)
	for _, s := range block {
		found[s.Word(0)] = s
	}
	return found
}

func (c *converter) takeKey(s statement) {
	parts := byKeyword(s.Block)
	if strings.HasPrefix(strings.ToLower(parts["algorithm"].Word(1)), "hmac-md5") {
		c.note(s, "hmac-md5 is not accepted; make a new key with waypost keygen")
		return
	}
	c.secrets[dns.CanonicalName(s.Word(1))] = parts["secret"].Word(1)
}

func (c *converter) takeOption(s statement) {
	switch keyword := s.Word(0); {
	case slices.Contains(inheritedOptions, keyword):
		c.defaults[keyword] = s
	case keyword == "directory":
		c.root = s.Word(1)
	case keyword == "listen-on" || keyword == "listen-on-v6":
		c.takeListener(s)
	case keyword == "rate-limit":
		c.takeRateLimit(s)
	case keyword == "recursion" && s.Word(1) == "no":
	default:
		c.note(s, "not carried over")
	}
}

func (c *converter) takeListener(s statement) {
	port := cmp.Or(s.After("port"), "53")
	isNone := len(s.Block) == 1 && s.Block[0].Word(0) == "none"
	if isNone {
		return
	}
	if s.After("tls") != "" || cmp.Or(c.port, port) != port {
		c.note(s, "only plain DNS on one port is carried over")
		return
	}
	c.port = port
	for _, element := range s.Block {
		_, err := netip.ParseAddr(element.Word(0))
		switch {
		case element.Word(0) == "any":
			c.isOnAll = true
		case err == nil:
			c.addresses = append(c.addresses, element.Word(0))
		default:
			c.note(element, "only single addresses to listen on are carried over")
		}
	}
}

func (c *converter) takeRateLimit(s statement) {
	rate := byKeyword(s.Block)["responses-per-second"].Word(1)
	if rate == "" || rate == "0" {
		c.note(s, "only responses-per-second turns our limit on")
		return
	}
	for _, part := range s.Block {
		switch part.Word(0) {
		case "responses-per-second":
			c.rateLimit = append(c.rateLimit, "rate_limit "+rate)
		case "slip":
			c.rateLimit = append(c.rateLimit, "slip "+part.Word(1))
		case "exempt-clients":
			if networks := c.granteesOf(part).networks; networks != nil {
				c.rateLimit = append(c.rateLimit, "exempt "+strings.Join(networks, " "))
			}
		default:
			c.note(part, "not carried over")
		}
	}
}

// stanza returns the lines of a directive with its properties.
func stanza(directive string, properties []string) []string {
	if properties == nil {
		return []string{directive}
	}
	lines := []string{directive + " {"}
	for _, property := range properties {
		lines = append(lines, "    "+property)
	}
	return append(lines, "}")
}

// quoted returns a text as one word of a Corefile.
func quoted(text string) string {
	if text != "" && !strings.ContainsAny(text, " \t\r\n#{}\"") {
		return text
	}
	return `"` + strings.ReplaceAll(text, `"`, `\"`) + `"`
}

// zoneBlock returns the server block of a zone, or "" for one that is left out.
func (c *converter) zoneBlock(s statement) string {
	z := newZoneConverter(c, s)
	properties := z.properties()
	if properties == nil {
		return ""
	}

	var lines []string
	if c.addresses != nil && !c.isOnAll {
		lines = append(lines, "bind "+strings.Join(c.addresses, " "))
	}
	if c.root != "" {
		lines = append(lines, "root "+quoted(c.root))
	}
	lines = slices.Concat(lines, stanza("express", c.rateLimit), []string{"errors"}, z.queryRules())
	var secrets []string
	for _, name := range slices.Sorted(maps.Keys(z.usedKeys)) {
		secrets = append(secrets, "secret "+quoted(name)+" "+quoted(c.secrets[name]))
	}
	if secrets != nil {
		lines = append(lines, stanza("tsig", secrets)...)
	}
	lines = append(lines, stanza("dynupdate", properties)...)

	key := z.name
	if c.port != "" && c.port != "53" {
		key += ":" + c.port
	}
	return strings.Join(stanza(quoted(key), lines), "\n") + "\n"
}

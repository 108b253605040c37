package main

import (
	"net/netip"
	"slices"
	"strings"
)

// A match is one element of BIND's list of addresses, with named lists spelled out.
type match struct {
	statement
	isNegated bool
	// Either networks or key is set, or neither for what cannot be carried over.
	networks []string
	key      string
}

// maxListDepth and maxMatches end named lists that name themselves, or each other many times.
const (
	maxListDepth = 16
	maxMatches   = 100_000
)

// appendMatches spells out a list.
func (c *converter) appendMatches(all []match, list []statement, depth int) []match {
	for _, s := range list {
		m := match{statement: s, isNegated: s.Word(0) == "!"}
		words := s.Words
		if m.isNegated {
			words = words[1:]
		}
		first := statement{Words: words}.Word(0)
		inner, isList := c.lists[first]
		if first == "" {
			inner, isList = s.Block, true
		}

		switch {
		case isList && depth < maxListDepth && len(all) < maxMatches:
			all = append(all, flatten(m, c.appendMatches(nil, inner, depth+1))...)
			continue
		case first == "none" && !m.isNegated:
			continue
		case first == "key":
			m.key = s.After("key")
		default:
			m.networks = networksOf(first)
		}
		all = append(all, m)
	}
	return all
}

// flatten returns the elements that stand for a list inside another. A negation in the inner list only ends
// that one, which a flat list cannot say.
func flatten(outer match, inner []match) []match {
	if slices.ContainsFunc(inner, func(m match) bool { return m.isNegated }) {
		// With the inner list last, or alone, the two would mean the same. Otherwise the flat one grants less.
		if !outer.isNegated {
			return inner
		}
		return []match{outer}
	}
	for i := range inner {
		inner[i].isNegated = outer.isNegated
	}
	return inner
}

// networksOf reads an address, a network, or one of BIND's names for some. It returns nil for anything else.
func networksOf(text string) []string {
	switch text {
	case "any":
		return []string{"0.0.0.0/0", "::/0"}
	case "localhost":
		// In BIND it has all the host's addresses, of which only these are known here.
		return []string{"127.0.0.1/32", "::1/128"}
	}
	if address, err := netip.ParseAddr(text); err == nil {
		return []string{netip.PrefixFrom(address, address.BitLen()).String()}
	}
	// BIND lets a network leave out its last bytes, as in 10/8.
	if address, bits, ok := strings.Cut(text, "/"); ok && !strings.Contains(address, ":") {
		text = address + strings.Repeat(".0", max(0, 3-strings.Count(address, "."))) + "/" + bits
	}
	if network, err := netip.ParsePrefix(text); err == nil {
		return []string{network.Masked().String()}
	}
	return nil
}

// grantees is those whom a list lets in.
type grantees struct {
	networks []string
	keys     []match
}

// granteesOf reads the list of a statement, for rules that can only grant. They end at its first negation.
func (c *converter) granteesOf(s statement) (g grantees) {
	for _, m := range c.appendMatches(nil, s.Block, 0) {
		switch {
		case m.isNegated:
			c.note(m.statement, "%s has no negation here, so this and all after it get no rights", s.Word(0))
			return g
		case m.key != "":
			g.keys = append(g.keys, m)
		case m.networks == nil:
			c.note(m.statement, "not carried over; give its addresses")
		default:
			c.noteLocalhost(m)
			g.networks = append(g.networks, m.networks...)
		}
	}
	return g
}

func (c *converter) noteLocalhost(m match) {
	if slices.Contains(m.Words, "localhost") {
		c.note(m.statement, "only loopback is carried over, and not the host's other addresses")
	}
}

package numbering

import (
	"fmt"
	"iter"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Entry is one number or one block, as a zone can hold it.
type Entry struct {
	Subject
	Answer Answer
}

// NumbersInRanges counts the numbers that Entries may make of the table's ranges.
func (t *Table) NumbersInRanges() (count uint64) {
	for space := range t.segments {
		for _, segments := range t.segments[space] {
			for _, s := range segments {
				count += s.high - s.low + 1
			}
		}
	}
	return count
}

// Entries yields the blocks, then the numbers, and then each number that a range
// answers for.
func (t *Table) Entries() iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		for _, x := range []*index{&t.blocks, &t.exact} {
			for i, k := range x.keys {
				if !yield(Entry{Subject{k.identifier(), x == &t.blocks}, t.answer(x.answers[i])}) {
					return
				}
			}
		}
		for space := range rangeSpaces {
			for length, segments := range t.segments[space] {
				for _, s := range segments {
					if !t.spellOut(space, length, s, yield) {
						return
					}
				}
			}
		}
	}
}

func (t *Table) spellOut(space e164.Space, length int, s segment, yield func(Entry) bool) bool {
	for n := s.low; n <= s.high; n++ {
		id, err := space.Parse(fmt.Sprintf("%0*d", length, n), "")
		if err != nil { // nine in ten have a wrong check digit
			continue
		}
		k := keyOf(id)
		blockLen, _ := t.longestBlock(k)
		_, exact := t.exact.find(k)
		if ref, wins := t.complete(k, blockLen); wins && !exact && !yield(Entry{Subject{ID: id}, t.answer(ref).forNumber(id)}) {
			return false
		}
	}
	return true
}

var escapeReplacement = strings.NewReplacer(`\`, `\\`, `!`, `\!`)

// forNumber writes out the URIs of a range, as a row for one of its numbers has them.
func (a Answer) forNumber(id e164.Identifier) Answer {
	out := []byte(a[:ttlSize])
	for r := range a.Records() {
		if n := r.NAPTR(); n.Flags == "u" && (strings.HasPrefix(n.Regexp, "!"+matchNumber+"!") || strings.HasPrefix(n.Regexp, "!"+matchDigits+"!")) {
			rule, _ := ddds.ParseSubstitution(n.Regexp) // it was checked, or made here
			uri, matches := rule.Apply(id.String())
			if expression := "!" + matchAll + "!" + escapeReplacement.Replace(uri) + "!"; matches && len(expression) <= maxString {
				r.Data = terminalRule(n.Order, n.Preference, n.Service, expression)
			}
		}
		out = appendData(out, r.Data)
	}
	return Answer(out)
}

// BlockLabel goes in front of a prefix's name, to make the name of its block in a zone.
const BlockLabel = "_block"

// WireBlockLabel is BlockLabel for the front of a zone.Name.
const WireBlockLabel = zone.Name(rune(len(BlockLabel))) + BlockLabel

// Trees has the suffix of each space.
type Trees map[e164.Space]string

// SplitSuffix takes the labels that are part of every phone number off a name in lower
// case: 0.2.4.e164.arpa. is the prefix 420 in the tree e164.arpa.
func SplitSuffix(name string, space e164.Space) (tree, prefix string) {
	for tree = name; space <= e164.Infrastructure && len(tree) > 2 && tree[1] == '.'; tree = tree[2:] {
		if label := tree[:1]; "0" <= label && label <= "9" {
			prefix = label + prefix
		} else if label != "i" || space != e164.Infrastructure {
			break
		}
	}
	return tree, prefix
}

// Name returns the owner of an entry's records.
func (trees Trees) Name(id e164.Identifier, block bool) (zone.Name, error) {
	name := id.Name(trees[id.Space()])
	if block {
		name = BlockLabel + "." + name
	}
	return zone.ParseName(name)
}

// CheckPlace returns an error if a zone would not answer with the NAPTR records at the
// name of an identifier.
func CheckPlace(z *zone.Snapshot, id e164.Identifier, name zone.Name) error {
	switch {
	case z.Hidden(name) || name != z.Origin() && !z.Get(name, dns.TypeNS).Empty():
		return fmt.Errorf("%s is delegated, or below a DNAME, in %s", id, z.Origin())
	case !z.Get(name, dns.TypeCNAME).Empty():
		return fmt.Errorf("%s is a CNAME in %s", id, z.Origin())
	}
	return nil
}

// Find is the inverse of Name. Where trees nest, the innermost has the name.
func (trees Trees) Find(owner zone.Name) (id e164.Identifier, block, ok bool) {
	name, block := strings.CutPrefix(owner.Lower().String(), BlockLabel+".")
	longest := -1
	for space, suffix := range trees {
		if candidate, fits := space.FromName(name, suffix); fits && (len(suffix) > longest || len(suffix) == longest && space < id.Space()) {
			id, longest = candidate, len(suffix)
		}
	}
	return id, block, longest >= 0
}

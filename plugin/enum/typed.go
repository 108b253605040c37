package enum

import (
	"errors"
	"strings"

	"github.com/waypost-dns/waypost/e164"
)

// errNotTyped means that some labels are not even an attempt at an identifier.
var errNotTyped = errors.New("not a typed identifier")

// minPlateLength keeps a host such as ns1 or ns-2 from being taken for a plate.
const minPlateLength = 5

// unescaper undoes what the presentation format of names does to a number's punctuation.
var unescaper = strings.NewReplacer(`\ `, " ", `\(`, "(", `\)`, ")", `\.`, " ")

// startsWithPlus reports whether labels start with a plus sign, which may be inside a parenthesis.
func startsWithPlus(labels string) bool {
	return strings.HasPrefix(strings.TrimLeft(labels, `\(`), "+")
}

// parseTyped reads the labels before a suffix as an identifier that a person has typed. Without a plus
// sign they must be one label of several characters, so that no ENUM name is taken for a typed one.
func parseTyped(labels string, space e164.Space, region string) (e164.Identifier, error) {
	if strings.Contains(labels, `\`) {
		labels = unescaper.Replace(labels)
	}
	mayBeENUMName := len(labels) < 2 || strings.Contains(labels, ".") && !startsWithPlus(labels)
	if mayBeENUMName || space == e164.Plate && !looksLikePlate(labels) {
		return e164.Identifier{}, errNotTyped
	}
	return space.Parse(labels, region)
}

// looksLikePlate tells a plate from the name of a host, since any letters would parse as one.
func looksLikePlate(label string) bool {
	return len(label) >= minPlateLength && strings.ContainsAny(label, "0123456789- ")
}

// A rewrite is what a query for a typed identifier is turned into.
type rewrite struct {
	stanza *stanza
	// zone is the suffix or the dial zone under which the identifier was typed.
	zone    string
	dialled bool // It is set if zone is a dial zone.
	// enumName is the name that has the identifier's records. It is empty if there is a fault.
	enumName string
	// fault is set if the identifier's check digit is wrong.
	fault error
}

// findRewrite reports whether a name is a typed identifier, and what it is to become.
func (h *handler) findRewrite(name string, under match) (rewrite, bool) {
	s, dialZone := h.matchDialZone(name)
	if s != nil && (!under.found() || len(dialZone) > len(under.suffix.name)) {
		return s.rewriteDialled(name, dialZone)
	}
	if !under.found() {
		return h.rewriteBare(name)
	}

	suffix := under.suffix
	id, err := parseTyped(labelsBefore(name, suffix.name), suffix.space, under.stanza.region)
	switch {
	case err == nil && suffix.holds(id):
		return rewrite{stanza: under.stanza, zone: suffix.name, enumName: id.Name(suffix.tree)}, true
	case errors.Is(err, e164.ErrCheckDigit):
		return rewrite{stanza: under.stanza, zone: suffix.name, fault: err}, true
	}
	return rewrite{}, false
}

// rewriteBare is findRewrite for a name that is under no suffix. That must be a number with a plus sign,
// and it goes to the suffix with the longest prefix that holds it.
func (h *handler) rewriteBare(name string) (best rewrite, found bool) {
	if !startsWithPlus(name) {
		return rewrite{}, false
	}
	longestPrefix := 0
	for _, s := range h.stanzas {
		if !s.takesBareNumbers {
			continue
		}
		under, id := s.chooseSuffix(labelsBefore(name, "."), "")
		if under != nil && under.holds(id) && (!found || len(under.prefix) > longestPrefix) {
			best = rewrite{stanza: s, zone: under.name, enumName: id.Name(under.tree)}
			longestPrefix = len(under.prefix)
			found = true
		}
	}
	return best, found
}

// rewriteDialled is findRewrite for a name in a dial zone. It also takes a number that none of the
// stanza's suffixes holds, since another server may have that.
func (s *stanza) rewriteDialled(name, dialZone string) (rewrite, bool) {
	under, id := s.chooseSuffix(labelsBefore(name, dialZone), s.region)
	if under == nil {
		return rewrite{}, false
	}
	return rewrite{stanza: s, zone: dialZone, dialled: true, enumName: id.Name(under.tree)}, true
}

// chooseSuffix finds the suffix for an identifier that was not typed under one. The first space that can
// read it wins, and within that space the longest prefix that holds it. It returns nil if none can read it.
func (s *stanza) chooseSuffix(labels, region string) (best *suffix, bestID e164.Identifier) {
	for i := range s.suffixes {
		candidate := &s.suffixes[i]
		id, err := parseTyped(labels, candidate.space, region)
		if err != nil {
			continue
		}

		var isBetter bool
		switch {
		case best == nil:
			isBetter = true
		case candidate.space != best.space:
			isBetter = candidate.space < best.space
		case candidate.holds(id):
			isBetter = !best.holds(bestID) || len(candidate.prefix) > len(best.prefix)
		}
		if isBetter {
			best = candidate
			bestID = id
		}
	}
	return best, bestID
}

package zone

import (
	"slices"

	"github.com/waypost-dns/waypost/internal/base/packed"
)

// Result is the content of an authoritative reply. A Result that is used again keeps its memory,
// and the lookup then allocates nothing. Its RRsets are valid until its next use.
type Result struct {
	Rcode         int
	Authoritative bool

	Answer     []RRset
	Authority  []RRset
	Additional []RRset

	// Referral is set if Authority is a delegation, and Additional is its glue.
	Referral bool
	// ExternalTarget is the name at which a chain of aliases has left the zone, or empty.
	ExternalTarget Name
	// Pattern is set if countless names would get an answer like this one. It is then the ancestor of the
	// question's name that has the wildcard below it, or that has the DNAME.
	Pattern Name

	// dnssec is set if the reply gets signatures and proofs.
	dnssec bool
	// scratch is the memory for names and data that the reply needs, and that the zone does not hold in one piece.
	scratch packed.Scratch
}

// Reset empties r and lets go of the snapshot that it points into.
func (r *Result) Reset() {
	clear(r.Answer)
	clear(r.Authority)
	clear(r.Additional)
	*r = Result{
		Answer:     r.Answer[:0],
		Authority:  r.Authority[:0],
		Additional: r.Additional[:0],
		scratch:    r.scratch[:0],
	}
}

// Scratch returns memory for the data of RRsets that others add to r. Reset empties it.
func (r *Result) Scratch() *packed.Scratch { return &r.scratch }

// keep takes r.scratch with some bytes appended, and returns those bytes as a string that is valid
// until the next Reset.
func (r *Result) keep(grown []byte) string {
	added := view(grown[len(r.scratch):])
	r.scratch = grown
	return added
}

// wildcardOf returns the wildcard directly below a name, in scratch memory.
func (r *Result) wildcardOf(name Name) Name {
	b := append(r.scratch, wildcardLabel...) //nolint:gocritic // keep stores the result.
	b = append(b, name...)
	return Name(r.keep(b))
}

// nameOf returns the name that has a key, in scratch memory.
func (r *Result) nameOf(key string, origin Name) Name {
	return Name(r.keep(appendNameOf(r.scratch, key, origin)))
}

// packName returns the packed data of an RRset whose only record is the name prefix+suffix, in
// scratch memory.
func (r *Result) packName(prefix, suffix Name) string {
	b := be.AppendUint16(r.scratch, uint16(len(prefix)+len(suffix)))
	b = append(b, prefix...)
	b = append(b, suffix...)
	return r.keep(b)
}

// appendSigned appends an RRset to a section. If the reply gets signatures, it also appends those
// that the node has for the RRset.
func (r *Result) appendSigned(section []RRset, set RRset, from node) []RRset {
	section = appendOnce(section, set)
	if !r.dnssec {
		return section
	}
	signatures := from.signatures(set.Owner, set.Type)
	if signatures.Empty() {
		return section
	}
	signatures.Owner = set.Owner
	signatures.TTL = set.TTL
	return appendOnce(section, signatures)
}

// appendOnce appends an RRset to a section that does not have it yet.
func appendOnce(section []RRset, set RRset) []RRset {
	if slices.ContainsFunc(section, func(s RRset) bool { return s.slot() == set.slot() && s.Owner.Equal(set.Owner) }) {
		return section
	}
	return append(section, set)
}

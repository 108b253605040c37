package zone

import (
	"iter"
	"strings"

	"github.com/miekg/dns"
)

// Snapshot is one immutable version of a zone. It always has an SOA.
type Snapshot struct {
	origin Name
	names  index // key -> node
	// cuts has the keys of delegations and DNAMEs, so that a lookup need not
	// visit each of a name's ancestors to learn that none of them hides it.
	cuts *tree
	size Size
}

// Origin returns the zone's name in lower case.
func (s *Snapshot) Origin() Name { return s.origin }

// Size returns the amount of data in the zone.
func (s *Snapshot) Size() Size { return s.size }

// SOA returns the zone's SOA record.
func (s *Snapshot) SOA() Record { return s.names.apex.get(s.origin, dns.TypeSOA).First() }

// Serial returns the serial of the zone's SOA record.
func (s *Snapshot) Serial() uint32 { return s.SOA().Serial() }

// Signed reports whether the zone has DNSSEC signatures.
func (s *Snapshot) Signed() bool { return s.names.apex.has(dns.TypeRRSIG) }

// Get returns the RRset stored at exactly this name, or an empty one. Wildcards,
// aliases and delegations play no part.
func (s *Snapshot) Get(name Name, rrtype uint16) RRset {
	if !name.Within(s.origin) {
		return RRset{Owner: name, Type: rrtype}
	}
	return s.nodeFor(name, slotOf(rrtype, "")).get(name.Lower(), rrtype)
}

func (s *Snapshot) nodeFor(name Name, at slot) node {
	var buf [maxKeyLen]byte
	return node(s.names.get(view(appendKeyFor(buf[:0], name, s.origin, at))))
}

// RRsets yields the whole zone in canonical order, except that NSEC3 records and
// their signatures come right after the apex.
func (s *Snapshot) RRsets() iter.Seq[RRset] {
	return func(yield func(RRset) bool) { s.names.walk(setsOf(s.origin, yield)) }
}

// setsOf visits an entry of the index by yielding its RRsets.
func setsOf(origin Name, yield func(RRset) bool) func(key, value string) bool {
	return func(key, value string) bool {
		for set := range node(value).sets(nameOf(key, origin)) {
			if !yield(set) {
				return false
			}
		}
		return true
	}
}

// A nodeChange replaces all records of one name.
type nodeChange struct {
	key      string
	owner    Name // in lower case
	from, to node
}

// with returns the snapshot after changes, which are sorted by key.
func (s *Snapshot) with(changes []nodeChange) *Snapshot {
	next := *s
	names := make([]entry, 0, len(changes))
	var cuts []entry
	for _, c := range changes {
		if c.from == c.to {
			continue
		}
		names = append(names, entry{key: c.key, value: string(c.to)})
		isApex := c.key == ""
		switch was, is := c.from.hidesDescendants(isApex), c.to.hidesDescendants(isApex); {
		case is && !was:
			cuts = append(cuts, entry{key: c.key, value: "cut"})
		case was && !is:
			cuts = append(cuts, entry{key: c.key})
		}
		from, to := c.from.size(len(c.owner)), c.to.size(len(c.owner))
		next.size.Records += to.Records - from.Records
		next.size.Bytes += to.Bytes - from.Bytes
	}
	next.names, next.cuts = s.names.with(names), s.cuts.with(cuts)
	return &next
}

// highestCut returns the length of the shortest prefix of key that is the key
// of a delegation or a DNAME, or -1.
func (s *Snapshot) highestCut(key string) int {
	cut := -1
	for {
		found := s.cuts.seek(key)
		switch {
		case found.value == "":
			return cut
		case !strings.HasPrefix(key, found.key):
			key = commonAncestor(key, found.key)
		case found.key == "":
			return 0
		default:
			cut = len(found.key)
			key = parentKey(key[:cut])
		}
	}
}

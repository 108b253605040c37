package enum

import (
	"strings"
	"sync/atomic"

	"github.com/miekg/dns"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/numindex"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// A suffix is a name with identifiers below it. It may be only a part of their
// tree: 0.2.4.e164.arpa is the numbers +420... of the tree e164.arpa.
type suffix struct {
	name   string
	tree   string
	prefix string
	space  e164.Space
	// apex is the zone that a table's answers belong to. For a space it may be above name.
	apex string
	// lookups counts by numindex.Status. It is empty without tables.
	lookups [numindex.Found + 1]prometheus.Counter
	// denial is the SOA of the last negative answer that express has sent.
	denial *atomic.Pointer[zone.RRset]
}

func newSuffix(name string, space e164.Space) suffix {
	tree, prefix := numplan.SplitSuffix(name, space)
	return suffix{name: name, tree: tree, prefix: prefix, space: space, apex: name, denial: new(atomic.Pointer[zone.RRset])}
}

func (s *suffix) phones() bool { return s.space == e164.Phone || s.space == e164.Infrastructure }

// within reports whether a name is at or below a zone. Both are in lower case.
func within(name, zone string) bool {
	below, ok := strings.CutSuffix(name, zone)
	if ok && strings.Contains(below, `\`) {
		return dns.IsSubDomain(zone, name) // the last dot may be part of a label
	}
	return ok && (below == "" || zone == "." || strings.HasSuffix(below, "."))
}

// below returns the labels of a name that come before a zone's.
func below(name, zone string) string { return strings.TrimSuffix(name[:len(name)-len(zone)], ".") }

// identify reads a name of the suffix's tree. For a country code without its
// infrastructure branch it gives the branch, which is not exact.
func (s *suffix) identify(name string) (id e164.Identifier, exact, ok bool) {
	id, exact = s.space.FromName(name, s.tree)
	if exact || s.space != e164.Infrastructure {
		return id, exact, exact
	}
	id, ok = s.space.FromName("i."+name, s.tree)
	return id, false, ok
}

// digits is identify for the spaces whose labels are digits, with no allocation. It appends
// the path, or nothing.
func (s *suffix) digits(path []byte, name string) []byte {
	const eanDigits = 13
	labels := name[:len(name)-len(s.tree)]
	if len(labels)%2 != 0 || len(labels) > 2*e164.MaxDigits || s.space == e164.EAN && len(labels) > 2*eanDigits {
		return nil
	}
	for i := len(labels) - 2; i >= 0; i -= 2 {
		if labels[i] < '0' || labels[i] > '9' || labels[i+1] != '.' {
			return nil
		}
		path = append(path, labels[i])
	}
	return path
}

func (s *suffix) holds(id e164.Identifier) bool { return strings.HasPrefix(id.Path(), s.prefix) }

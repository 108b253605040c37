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

const eanDigits = 13

// A suffix is a name with identifiers below it. It may be only a part of their tree. For example, the
// suffix 0.2.4.e164.arpa has the numbers of the tree e164.arpa whose prefix is 420.
type suffix struct {
	name   string
	tree   string
	prefix string
	space  e164.Space
	// apex is the zone that a table's answers belong to. For a space, it may be above name.
	apex string

	// lookups has a counter for each numindex.Status. Without tables, they are nil.
	lookups [numindex.Found + 1]prometheus.Counter
	// negativeSOA is the SOA of the last denial that was sent directly.
	negativeSOA *atomic.Pointer[zone.RRset]
}

func newSuffix(name string, space e164.Space) suffix {
	tree, prefix := numplan.SplitSuffix(name, space)
	return suffix{
		name:        name,
		tree:        tree,
		prefix:      prefix,
		space:       space,
		apex:        name,
		negativeSOA: new(atomic.Pointer[zone.RRset]),
	}
}

func (s *suffix) holdsPhoneNumbers() bool {
	return s.space == e164.Phone || s.space == e164.Infrastructure
}

// holds reports whether an identifier of the suffix's space has its name under the suffix.
func (s *suffix) holds(id e164.Identifier) bool { return strings.HasPrefix(id.Path(), s.prefix) }

// identify reads the identifier that a name of the suffix's tree stands for. In the infrastructure
// space, a country code without the label of its branch gives that branch, which is not exact.
func (s *suffix) identify(name string) (id e164.Identifier, exact, ok bool) {
	id, ok = s.space.FromName(name, s.tree)
	if ok || s.space != e164.Infrastructure {
		return id, ok, ok
	}
	id, ok = s.space.FromName("i."+name, s.tree)
	return id, false, ok
}

// appendDigits is identify for the spaces whose labels are single digits, and allocates nothing. It
// appends the identifier's digits in their usual order. It returns nil for a name that is no identifier.
func (s *suffix) appendDigits(digits []byte, name string) []byte {
	// Each label is a digit and a dot.
	const labelSize = 2
	labels := name[:len(name)-len(s.tree)]
	maxDigits := e164.MaxDigits
	if s.space == e164.EAN {
		maxDigits = eanDigits
	}
	if len(labels)%labelSize != 0 || len(labels) > labelSize*maxDigits {
		return nil
	}

	for i := len(labels) - labelSize; i >= 0; i -= labelSize {
		if labels[i] < '0' || labels[i] > '9' || labels[i+1] != '.' {
			return nil
		}
		digits = append(digits, labels[i])
	}
	return digits
}

// within reports whether a name is at or below a zone.
func within(name, zone string) bool {
	labels, ok := strings.CutSuffix(name, zone)
	if !ok {
		return false
	}
	// The dot before the zone may be escaped, and then is a part of a label.
	if strings.Contains(labels, `\`) {
		return dns.IsSubDomain(zone, name)
	}
	return labels == "" || zone == "." || strings.HasSuffix(labels, ".")
}

// labelsBefore returns the labels of a name that come before those of its zone, with no final dot.
func labelsBefore(name, zone string) string {
	return strings.TrimSuffix(name[:len(name)-len(zone)], ".")
}

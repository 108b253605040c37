package enum

import (
	"strings"

	"github.com/miekg/dns"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/waypost-dns/waypost/internal/numbering"
)

// A suffix is a zone with numbers in it. Its leading one-digit labels are part
// of every number: 0.2.4.e164.arpa is the numbers +420... of the tree e164.arpa.
type suffix struct {
	name   string
	tree   string
	prefix string
	// lookups counts by numbering.Status. It is empty without tables.
	lookups [numbering.Found + 1]prometheus.Counter
}

func newSuffix(name string) suffix {
	s := suffix{name: name, tree: name}
	for len(s.tree) > 2 && '0' <= s.tree[0] && s.tree[0] <= '9' && s.tree[1] == '.' {
		s.prefix, s.tree = s.tree[:1]+s.prefix, s.tree[2:]
	}
	return s
}

// contains takes a name in lower case.
func (s *suffix) contains(name string) bool {
	below, ok := strings.CutSuffix(name, s.name)
	if ok && strings.Contains(below, `\`) {
		return dns.IsSubDomain(s.name, name) // the last dot may be part of a label
	}
	return ok && (below == "" || strings.HasSuffix(below, "."))
}

// below returns the labels of a name that come before the suffix.
func (s *suffix) below(name string) string {
	return strings.TrimSuffix(name[:len(name)-len(s.name)], ".")
}

package dynupdate

import (
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// toSection converts RRsets to a section of a message. Most are owned by the query's name, so it takes
// the text of that too, and need not make it again.
func toSection(sets []zone.RRset, qname zone.Name, qnameText string) []dns.RR {
	if len(sets) == 0 {
		return nil
	}
	rrs := make([]dns.RR, 0, len(sets)+sets[0].Len()-1)
	for _, set := range sets {
		owner := qnameText
		if set.Owner != qname {
			owner = set.Owner.String()
		}
		rrs = set.AppendRRs(rrs, owner)
	}
	return rrs
}

package zone

import (
	"fmt"

	"github.com/miekg/dns"
)

// A Fault is something that this server can serve, but that makes other servers reject the zone.
type Fault struct {
	Owner  Name
	Type   uint16
	Reason string
}

func (f Fault) Error() string { return Describe(f.Owner, f.Type) + ": " + f.Reason }

// maxFaults is how many faults of single RRsets are worth listing.
const maxFaults = 20

// Faults lists the faults of the zone's name servers, and then the first faults of single RRsets.
// It has to read the whole zone.
func (s *Snapshot) Faults() []Fault {
	var faults []Fault
	for set := range s.RRsets() {
		if fault, ok := set.Fault(s.origin); ok {
			faults = append(faults, fault)
			if len(faults) == maxFaults {
				break
			}
		}
	}
	return append(s.NameServerFaults(), faults...)
}

// NameServerFaults lists the faults of the zone's own NS records: that there are none, or that one
// names a host in the zone which has no address.
func (s *Snapshot) NameServerFaults() []Fault {
	servers := s.Get(s.origin, dns.TypeNS)
	if servers.Empty() {
		return []Fault{{Owner: s.origin, Type: dns.TypeNS, Reason: "the zone has no NS records"}}
	}

	var faults []Fault
	for ns := range servers.Records() {
		host := Name(ns.Data).Lower()
		if s.LacksAddress(host) {
			reason := fmt.Sprintf("the name server %s has no address", host)
			faults = append(faults, Fault{Owner: s.origin, Type: dns.TypeNS, Reason: reason})
		}
	}
	return faults
}

// Fault reports whether an RRset is out of place in the zone named origin, and why. It looks only
// at the owner and the type.
func (s RRset) Fault(origin Name) (Fault, bool) {
	var reason string
	switch {
	case (s.Type == dns.TypeNS || s.Type == dns.TypeDNAME) && s.Owner.IsWildcard():
		reason = "a wildcard cannot have this type" // See RFC 4592, sections 4.2 and 4.4.
	case s.Type == dns.TypeDS && s.Owner.Equal(origin):
		reason = "the zone's own DS belongs in its parent"
	case s.Type == dns.TypeMD || s.Type == dns.TypeMF:
		reason = "the type is obsolete; use MX"
	}
	return Fault{Owner: s.Owner, Type: s.Type, Reason: reason}, reason != ""
}

// CheckNames returns an error if the edits have left a name with records that a Builder would
// refuse together.
func (t *Txn) CheckNames() error {
	for _, c := range t.touched {
		isAlias := c.to.has(dns.TypeCNAME)
		for set := range c.to.sets(c.owner) {
			switch {
			case isAlias && Conflicts(dns.TypeCNAME, set.Type):
				return fmt.Errorf("%s: %w", Describe(set.Owner, set.Type), errCNAME)
			case IsSingleton(set.Type) && set.Len() > 1:
				return fmt.Errorf("%s: %w", Describe(set.Owner, set.Type), errSingleton)
			}
		}
	}
	return nil
}

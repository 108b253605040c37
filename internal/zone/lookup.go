package zone

import (
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/base/packed"
)

// MaxAliases is how many CNAME and DNAME steps one lookup follows.
const MaxAliases = 11

// Question is what a lookup answers.
type Question struct {
	// Name must be within the zone.
	Name Name
	Type uint16
	// FullANY answers type ANY with all RRsets of the name instead of one (RFC 8482, section 4.1).
	FullANY bool
	// DNSSEC asks for signatures and proofs, which a signed zone then gives.
	DNSSEC bool
}

// Lookup answers a question into r. It follows RFC 1034, section 4.3.2, with the changes of RFC 4592
// and RFC 6672, and gives the proofs of RFC 4035 and RFC 5155.
func (s *Snapshot) Lookup(q Question, r *Result) {
	r.Reset()
	r.Authoritative = true
	r.dnssec = q.DNSSEC && s.Signed()

	for range MaxAliases + 1 {
		target := s.lookupName(q, r)
		if target == "" {
			return
		}
		if !target.Within(s.origin) {
			r.ExternalTarget = target
			return
		}
		q.Name = target
	}
	r.Rcode = dns.RcodeServerFailure
}

// lookupName adds to r what the zone says about one name. If that name is an alias which has to be
// followed, it returns the target, and otherwise "".
func (s *Snapshot) lookupName(q Question, r *Result) (target Name) {
	var buf [maxKeyLen]byte
	key := view(appendKey(buf[:0], q.Name, s.origin))

	if cutLen := s.highestCut(key); cutLen != noCut {
		cut := s.names.get(key[:cutLen], &r.scratch)
		cutOwner := ancestorAt(q.Name, key, cutLen)
		belowCut := cutLen < len(key)
		isDelegation := cut.isDelegation(cutLen == len(apexKey))
		switch {
		case isDelegation && (belowCut || q.Type != dns.TypeDS): // The parent answers for the DS.
			s.addReferral(cut, cutOwner, r)
			return ""
		case belowCut:
			if len(r.Answer) == 0 {
				r.Pattern = cutOwner
			}
			return expandDNAME(cut, cutOwner, q, r)
		}
	}

	n, exists, encloserLen := s.match(key, &r.scratch)
	if exists {
		fromWildcard := encloserLen < len(key)
		if fromWildcard && len(r.Answer) == 0 {
			r.Pattern = ancestorAt(q.Name, key, encloserLen)
		}
		target, answered := s.addAnswer(n, q, r)
		if answered {
			if r.dnssec && fromWildcard {
				s.proveWildcard(q.Name, ancestorAt(q.Name, key, encloserLen), r)
			}
			return target
		}
	}

	s.addDenial(q.Type, exists, r)
	if r.dnssec {
		s.proveAbsence(q.Name, ancestorAt(q.Name, key, encloserLen), r)
	}
	return ""
}

// match finds the node that answers for a key, which is its own or a wildcard's. If the name exists
// and the node is empty, it is an empty non-terminal. The key of the closest encloser is
// key[:encloserLen], and that is all of key if the name itself is in the zone.
func (s *Snapshot) match(key string, scratch *packed.Scratch) (n node, exists bool, encloserLen int) {
	n, place := s.names.find(key, scratch)
	if nameExists(key, &place) {
		return n, true, len(key)
	}

	// The closest encloser is an ancestor of one of the two neighbours.
	encloser := ancestorWithin(key, max(place.SharedWithFloor, place.SharedWithNext))
	var buf [maxKeyLen]byte
	wildcard := view(append(append(buf[:0], encloser...), wildcardSuffix...))
	n, place = s.names.find(wildcard, scratch)
	return n, nameExists(wildcard, &place), len(encloser)
}

// addAnswer adds what a node has for a question, and reports whether it has anything. If that is a
// CNAME in place of the type that was asked for, it also returns the target.
func (s *Snapshot) addAnswer(n node, q Question, r *Result) (target Name, answered bool) {
	for set := range n.sets(q.Name) {
		// For ANY, signatures come with their RRsets or not at all.
		answersANY := q.Type == dns.TypeANY && set.Type != dns.TypeRRSIG && (q.FullANY || !answered)
		if set.Type == q.Type || answersANY {
			set.Owner = q.Name
			r.Answer = r.appendSigned(r.Answer, set, n)
			answered = true
		}
	}
	if answered {
		if q.Type != dns.TypeANY {
			s.addAdditional(n.get(q.Name, q.Type), r)
		}
		return "", true
	}

	// A question for a type that may stand beside a CNAME is about this name, not about the target.
	cname := n.get(q.Name, dns.TypeCNAME)
	if cname.Empty() || !Conflicts(dns.TypeCNAME, q.Type) {
		return "", false
	}
	cname.Owner = q.Name
	r.Answer = r.appendSigned(r.Answer, cname, n)
	return Name(cname.First().Data), true
}

// addDenial makes r a negative answer, with the zone's SOA but without proofs.
func (s *Snapshot) addDenial(qtype uint16, nameExists bool, r *Result) {
	soa := s.names.apex.get(s.origin, dns.TypeSOA)
	soa.TTL = min(soa.TTL, soa.First().Minimum()) // See RFC 2308, section 3.
	if !nameExists {
		r.Rcode = dns.RcodeNameError
		// Update clients ask for the SOA of a name just before they create it. A resolver that kept
		// this denial would hide the new name.
		if qtype == dns.TypeSOA {
			soa.TTL = 0
		}
	}
	r.Authority = r.appendSigned(r.Authority, soa, s.names.apex)
}

// addReferral makes r a referral to the delegation at owner, whose node is cut.
func (s *Snapshot) addReferral(cut node, owner Name, r *Result) {
	ns := cut.get(owner, dns.TypeNS)
	r.Referral = true
	r.Authoritative = len(r.Answer) > 0 // The AA bit speaks of the first owner in the answer.
	r.Authority = append(r.Authority, ns)

	if r.dnssec {
		if ds := cut.get(owner, dns.TypeDS); !ds.Empty() {
			r.Authority = r.appendSigned(r.Authority, ds, cut)
		} else {
			s.proveAbsence(owner, owner, r)
		}
	}
	s.addAdditional(ns, r)
}

// expandDNAME answers for a name below the DNAME at owner, whose node is cut. It adds the DNAME and
// the CNAME that follows from it. It returns the target if that has to be followed, or else "".
func expandDNAME(cut node, owner Name, q Question, r *Result) Name {
	dname := cut.get(owner, dns.TypeDNAME)
	r.Answer = r.appendSigned(r.Answer, dname, cut)

	prefix := q.Name[:len(q.Name)-len(dname.Owner)]
	packed := r.packName(prefix, Name(dname.First().Data))
	target := Name(packed[rdlengthLen:])
	if len(target) > maxNameLen {
		r.Rcode = dns.RcodeYXDomain
		return ""
	}

	r.Answer = appendOnce(r.Answer, RRset{Owner: q.Name, Type: dns.TypeCNAME, TTL: dname.TTL, data: packed})
	if q.Type == dns.TypeCNAME || q.Type == dns.TypeANY {
		return ""
	}
	return target
}

// hostNode returns the node that has a host's addresses, and whether the host is at or below a
// delegation. For such a host, the node is empty unless wantGlue is set. For a host below a DNAME,
// it is always empty.
func (s *Snapshot) hostNode(host Name, wantGlue bool, scratch *packed.Scratch) (n node, delegated bool) {
	var buf [maxKeyLen]byte
	key := view(appendKey(buf[:0], host, s.origin))

	if cutLen := s.highestCut(key); cutLen != noCut {
		delegated = s.names.get(key[:cutLen], scratch).isDelegation(cutLen == len(apexKey))
		if delegated && wantGlue {
			return s.names.get(key, scratch), true
		}
		if delegated || cutLen < len(key) {
			return "", delegated
		}
	}
	n, _, _ = s.match(key, scratch)
	return n, false
}

// LacksAddress reports whether the zone is authoritative for host and has no address for it.
func (s *Snapshot) LacksAddress(host Name) bool {
	if !host.Within(s.origin) {
		return false
	}
	n, delegated := s.hostNode(host, false, nil)
	return !delegated && !n.has(dns.TypeA) && !n.has(dns.TypeAAAA)
}

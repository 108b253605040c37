package zone

import (
	"slices"
	"strings"
	"unsafe"

	"github.com/miekg/dns"
)

// MaxAliases is how many CNAME and DNAME steps one lookup follows.
const MaxAliases = 11

// Question is what a lookup answers.
type Question struct {
	Name Name // within the zone
	Type uint16
	// FullANY answers type ANY with all RRsets of the name instead of one
	// (RFC 8482, section 4.1).
	FullANY bool
	// DNSSEC asks for signatures and proofs, which a signed zone then gives.
	DNSSEC bool
}

// Result is the content of an authoritative reply. A Result that is used again
// keeps its memory, and the lookup then allocates nothing. Its RRsets are valid until
// its next use.
type Result struct {
	Rcode         int
	Authoritative bool

	Answer, Authority, Additional []RRset

	// Referral is set if Authority is a delegation, and Additional its glue.
	Referral bool
	// Outside is the name at which an alias chain left the zone, or empty.
	Outside Name

	proving bool
	scratch []byte // for names and data that the zone does not hold
}

// keep returns what was appended to r.scratch.
func (r *Result) keep(grown []byte) string {
	added := view(grown[len(r.scratch):])
	r.scratch = grown
	return added
}

// Reset empties r and lets go of the snapshot that it points into.
func (r *Result) Reset() {
	clear(r.Answer)
	clear(r.Authority)
	clear(r.Additional)
	*r = Result{Answer: r.Answer[:0], Authority: r.Authority[:0], Additional: r.Additional[:0], scratch: r.scratch[:0]}
}

// Lookup answers a question into r, by RFC 1034 section 4.3.2 with the changes
// of RFC 4592 and RFC 6672, and the proofs of RFC 4035 and RFC 5155.
func (s *Snapshot) Lookup(q Question, r *Result) {
	r.Reset()
	r.Authoritative, r.proving = true, q.DNSSEC && s.Signed()
	for range MaxAliases + 1 {
		q.Name = s.step(q, r)
		if q.Name == "" {
			return
		}
		if !q.Name.Within(s.origin) {
			r.Outside = q.Name
			return
		}
	}
	r.Rcode = dns.RcodeServerFailure
}

// step looks up one name, and returns the next one if it was an alias.
func (s *Snapshot) step(q Question, r *Result) Name {
	var buf [maxKeyLen]byte
	key := view(appendKey(buf[:0], q.Name, s.origin))

	if end := s.highestCut(key); end >= 0 {
		cut, owner, atCut := node(s.names.get(key[:end])), ancestorAt(q.Name, key, key[:end]), end == len(key)
		if cut.has(dns.TypeNS) && end > 0 {
			if !atCut || q.Type != dns.TypeDS {
				s.refer(cut, owner, r)
				return ""
			}
		} else if !atCut {
			return expandDNAME(cut, owner, q, r)
		}
	}

	n, exists, encloser := s.match(key)
	if exists {
		if next, answered := s.answer(n, q, r); answered {
			if r.proving && encloser < len(key) {
				s.proveWildcard(q.Name, ancestorAt(q.Name, key, key[:encloser]), r)
			}
			return next
		}
	} else {
		r.Rcode = dns.RcodeNameError
	}
	soa := s.names.apex.get(s.origin, dns.TypeSOA)
	soa.TTL = min(soa.TTL, soa.First().Minimum()) // RFC 2308, section 3
	// Update clients ask for the SOA of a name just before they create it. A
	// resolver that kept this denial would hide the new name.
	if !exists && q.Type == dns.TypeSOA {
		soa.TTL = 0
	}
	r.Authority = r.add(r.Authority, soa, s.names.apex)
	if r.proving {
		s.proveAbsence(q.Name, ancestorAt(q.Name, key, key[:encloser]), r)
	}
	return ""
}

// answer adds what a node has for a question, and returns the next name if that
// is an alias.
func (s *Snapshot) answer(n node, q Question, r *Result) (next Name, found bool) {
	for set := range n.sets(q.Name) {
		// For ANY, signatures come with their RRsets or not at all.
		if set.Type == q.Type || q.Type == dns.TypeANY && set.Type != dns.TypeRRSIG && (q.FullANY || !found) {
			set.Owner = q.Name
			r.Answer = r.add(r.Answer, set, n)
			found = true
		}
	}
	if found {
		if q.Type != dns.TypeANY {
			s.addAddresses(n.get(q.Name, q.Type), r)
		}
		return "", true
	}
	if cname := n.get(q.Name, dns.TypeCNAME); !cname.Empty() && Conflicts(dns.TypeCNAME, q.Type) {
		cname.Owner = q.Name
		r.Answer = r.add(r.Answer, cname, n)
		return Name(cname.First().Data), true
	}
	return "", false
}

// match finds the records that answer for a key: its own or a wildcard's. A
// name that exists with no records is an empty non-terminal. Encloser is the
// length of the longest prefix of key that is the key of a name of the zone.
func (s *Snapshot) match(key string) (n node, exists bool, encloser int) {
	near := s.names.seek(key)
	n, exists = near.nodeAt(key)
	if exists {
		return n, true, len(key)
	}
	// The closest encloser is an ancestor of one of the two neighbours.
	encloser = max(len(commonAncestor(key, near.key)), len(commonAncestor(key, near.next)))
	var buf [maxKeyLen]byte
	wildcard := view(append(append(buf[:0], key[:encloser]...), wildcardKey...))
	n, exists = s.names.seek(wildcard).nodeAt(wildcard)
	return n, exists, encloser
}

func (near neighbours) nodeAt(key string) (n node, exists bool) {
	if near.key == key {
		return node(near.value), true
	}
	return "", strings.HasPrefix(near.next, key)
}

func (s *Snapshot) refer(cut node, owner Name, r *Result) {
	ns := cut.get(owner, dns.TypeNS)
	r.Referral = true
	r.Authoritative = len(r.Answer) > 0 // AA speaks of the first owner in the answer
	r.Authority = append(r.Authority, ns)
	if ds := cut.get(owner, dns.TypeDS); r.proving && !ds.Empty() {
		r.Authority = r.add(r.Authority, ds, cut)
	} else if r.proving {
		s.proveAbsence(owner, owner, r)
	}
	s.addAddresses(ns, r)
}

func expandDNAME(cut node, owner Name, q Question, r *Result) Name {
	dname := cut.get(owner, dns.TypeDNAME)
	r.Answer = r.add(r.Answer, dname, cut)
	prefix, suffix := q.Name[:len(q.Name)-len(dname.Owner)], dname.First().Data
	data := r.keep(append(append(be.AppendUint16(r.scratch, uint16(len(prefix)+len(suffix))), prefix...), suffix...))
	target := Name(data[2:])
	if len(target) > maxNameLen {
		r.Rcode = dns.RcodeYXDomain
		return ""
	}
	r.Answer = addOnce(r.Answer, RRset{Owner: q.Name, Type: dns.TypeCNAME, TTL: dname.TTL, data: data})
	if q.Type == dns.TypeCNAME || q.Type == dns.TypeANY {
		return ""
	}
	return target
}

// addAddresses adds the addresses of the hosts that set names. Addresses below
// a delegation are glue, and serve only the NS sets that need them.
func (s *Snapshot) addAddresses(set RRset, r *Result) {
	switch set.Type {
	case dns.TypeNS, dns.TypeMX, dns.TypeSRV, dns.TypeKX, dns.TypeAFSDB, dns.TypeRT:
	default:
		return
	}
	for record := range set.Records() {
		host := Target(set.Type, record.Data)
		if !host.Within(s.origin) {
			continue
		}
		n, _ := s.hostNode(host, set.Type == dns.TypeNS)
		var signatures node // those of a wildcard would need a proof
		if r.proving && s.nodeFor(host, 0) == n {
			signatures = n
		}
		for addresses := range n.sets(host) {
			if addresses.Type == dns.TypeA || addresses.Type == dns.TypeAAAA {
				addresses.Owner = host
				r.Additional = r.add(r.Additional, addresses, signatures)
			}
		}
	}
}

// hostNode returns the records that give a host's addresses, and whether the
// host is at or below a delegation.
func (s *Snapshot) hostNode(host Name, glue bool) (n node, delegated bool) {
	var buf [maxKeyLen]byte
	key := view(appendKey(buf[:0], host, s.origin))
	if end := s.highestCut(key); end >= 0 {
		delegated = end > 0 && node(s.names.get(key[:end])).has(dns.TypeNS)
		if delegated && glue {
			return node(s.names.get(key)), true
		}
		if delegated || end < len(key) {
			return "", delegated
		}
	}
	n, _, _ = s.match(key)
	return n, false
}

// LacksAddress reports whether the zone is authoritative for host and has no
// address for it.
func (s *Snapshot) LacksAddress(host Name) bool {
	if !host.Within(s.origin) {
		return false
	}
	n, delegated := s.hostNode(host, false)
	return !delegated && !n.has(dns.TypeA) && !n.has(dns.TypeAAAA)
}

// add adds an RRset to a section, with the signatures that its node has if they
// were asked for.
func (r *Result) add(section []RRset, set RRset, from node) []RRset {
	section = addOnce(section, set)
	if !r.proving {
		return section
	}
	signatures := from.signatures(set.Owner, set.Type)
	if signatures.Empty() {
		return section
	}
	signatures.Owner, signatures.TTL = set.Owner, set.TTL
	return addOnce(section, signatures)
}

func addOnce(section []RRset, set RRset) []RRset {
	if slices.ContainsFunc(section, func(s RRset) bool { return s.slot() == set.slot() && s.Owner.Equal(set.Owner) }) {
		return section
	}
	return append(section, set)
}

// view reads a key on the stack as a string. The bytes must not change while
// the string is in use.
func view(key []byte) string { return unsafe.String(unsafe.SliceData(key), len(key)) }

package zone

import "github.com/miekg/dns"

// maxStrays limits how many names that are not in the chain a proof steps back over. A zone has
// such names while its primary builds or removes another chain.
const maxStrays = 200

// An nsec3Match says which NSEC3 record serves as the proof for a name.
type nsec3Match int

const (
	matchExactly nsec3Match = iota // Only the name's own record does.
	matchOrCover                   // The record whose span includes the name does too.
)

// proveWildcard shows that a name does not exist, and so was rightly answered by the wildcard of
// its closest encloser (RFC 4035, section 3.1.3.3; RFC 5155, section 7.2.6).
func (s *Snapshot) proveWildcard(name, encloser Name, r *Result) {
	params := s.NSEC3Params()
	if params == "" {
		s.addNSEC(name, r)
		return
	}
	s.addNSEC3(params, nextCloser(name, encloser), matchOrCover, r)
}

// proveAbsence backs a negative answer (RFC 4035, section 3.1.3; RFC 5155, sections 7.2.2 to 7.2.7).
//
// If the name is its own closest encloser, the proof shows that it lacks the type. Otherwise it
// shows that the name does not exist, and that the encloser's wildcard either does not exist or
// lacks the type.
func (s *Snapshot) proveAbsence(name, encloser Name, r *Result) {
	exists := len(name) == len(encloser)
	params := s.NSEC3Params()
	if params == "" {
		s.addNSEC(name, r)
		if !exists {
			s.addNSEC(r.wildcardOf(encloser), r)
		}
		return
	}

	encloser = s.addProvableEncloser(params, encloser, r)
	if len(name) > len(encloser) {
		s.addNSEC3(params, nextCloser(name, encloser), matchOrCover, r)
	}
	if !exists {
		s.addNSEC3(params, r.wildcardOf(encloser), matchOrCover, r)
	}
}

// addProvableEncloser adds the NSEC3 record of the closest encloser. With opt-out, a name that
// exists may have no such record, and its nearest ancestor with one then takes its place. It returns
// the name that it has settled on.
func (s *Snapshot) addProvableEncloser(params NSEC3Params, encloser Name, r *Result) Name {
	for {
		added := s.addNSEC3(params, encloser, matchExactly, r)
		if added || len(encloser) <= len(s.origin) {
			return encloser
		}
		encloser = encloser.Parent()
	}
}

// nextCloser returns name, or the ancestor of it, that is one label longer than encloser.
func nextCloser(name, encloser Name) Name {
	for len(name.Parent()) > len(encloser) {
		name = name.Parent()
	}
	return name
}

// addNSEC adds the NSEC record that matches or covers a name, if there is one.
func (s *Snapshot) addNSEC(name Name, r *Result) {
	key := r.keep(appendKey(r.scratch, name, s.origin))
	for range maxStrays {
		found, n := s.visibleFloor(key, &r.scratch)
		if n.has(dns.TypeNSEC) {
			nsec := n.get(r.nameOf(found, s.origin), dns.TypeNSEC)
			r.Authority = r.appendSigned(r.Authority, nsec, n)
			return
		}
		if found == apexKey {
			return
		}
		key = justBefore(found)
	}
}

// addNSEC3 adds the NSEC3 record for a name, and reports whether there was one.
func (s *Snapshot) addNSEC3(params NSEC3Params, name Name, match nsec3Match, r *Result) bool {
	wanted := r.keep(appendHashedKey(r.scratch, params.Hash(name)))
	key := wanted
	for range maxStrays {
		found, n := s.hashedFloor(key, &r.scratch)
		if n == "" || (match == matchExactly && found != wanted) {
			return false
		}
		nsec3 := n.get(r.nameOf(found, s.origin), dns.TypeNSEC3)
		if !nsec3.Empty() && params.matches(nsec3.First().Data) {
			r.Authority = r.appendSigned(r.Authority, nsec3, n)
			return true
		}
		key = justBefore(found)
	}
	return false
}

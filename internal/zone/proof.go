package zone

import "github.com/miekg/dns"

// maxStrays is how many names a proof steps back over that are not in the chain.
// A zone has those while its primary builds or removes another chain.
const maxStrays = 200

// proveWildcard shows that a name does not exist, and so was rightly answered by
// the wildcard of its closest encloser (RFC 4035, section 3.1.3.3; RFC 5155,
// section 7.2.6).
func (s *Snapshot) proveWildcard(name, encloser Name, r *Result) {
	if h := s.Hashing(); h != "" {
		s.addNSEC3(h, nextCloser(name, encloser), false, r)
	} else {
		s.addNSEC(name, r)
	}
}

// proveAbsence shows that a name lacks a type. Unless the name is its own closest
// encloser, it shows that for the wildcard, or that there is none, and that the
// name does not exist (RFC 4035, section 3.1.3; RFC 5155, sections 7.2.2 to 7.2.7).
func (s *Snapshot) proveAbsence(name, encloser Name, r *Result) {
	h, exists := s.Hashing(), len(name) == len(encloser)
	if h == "" {
		s.addNSEC(name, r)
		if !exists {
			s.addNSEC(r.wildcardOf(encloser), r)
		}
		return
	}
	// With opt-out, a name that exists may have no record. An ancestor then stands in.
	for !s.addNSEC3(h, encloser, true, r) && len(encloser) > len(s.origin) {
		encloser = encloser.Parent()
	}
	if len(name) > len(encloser) {
		s.addNSEC3(h, nextCloser(name, encloser), false, r)
	}
	if !exists {
		s.addNSEC3(h, r.wildcardOf(encloser), false, r)
	}
}

func (r *Result) wildcardOf(name Name) Name {
	return Name(r.keep(append(append(r.scratch, "\x01*"...), name...)))
}

func (r *Result) nameOf(key string, origin Name) Name {
	return Name(r.keep(appendNameOf(r.scratch, key, origin)))
}

// nextCloser returns the ancestor of name that is one label longer than encloser.
func nextCloser(name, encloser Name) Name {
	for len(name.Parent()) > len(encloser) {
		name = name.Parent()
	}
	return name
}

// addNSEC adds the record that matches or covers a name.
func (s *Snapshot) addNSEC(name Name, r *Result) {
	key := r.keep(appendKey(r.scratch, name, s.origin))
	for range maxStrays {
		found, n := s.visibleFloor(key)
		if n.has(dns.TypeNSEC) {
			r.Authority = r.add(r.Authority, n.get(r.nameOf(found, s.origin), dns.TypeNSEC), n)
			return
		}
		if found == "" {
			return
		}
		key = justBefore(found)
	}
}

// addNSEC3 adds the record that matches a name or, unless exact is set, the one
// that covers it. It reports whether there was one.
func (s *Snapshot) addNSEC3(h Hashing, name Name, exact bool, r *Result) bool {
	hash := h.Hash(name)
	wanted := r.keep(append(base32Hex.AppendEncode(append(r.scratch, hashedKey...), hash[:]), labelEnd))
	for key, tries := wanted, 0; tries < maxStrays; tries++ {
		found, n := s.hashedFloor(key)
		if n == "" || exact && found != wanted {
			break
		}
		if set := n.get(r.nameOf(found, s.origin), dns.TypeNSEC3); !set.Empty() && h.made(set.First().Data) {
			r.Authority = r.add(r.Authority, set, n)
			return true
		}
		key = justBefore(found)
	}
	return false
}

package zone

import "github.com/miekg/dns"

// This range of types is reserved for questions and for records that are about a message.
const (
	firstMetaType = 128
	lastMetaType  = 255
)

// IsMetaType reports whether a type occurs only in messages, never in a zone
// (RFC 6895, section 3.1).
func IsMetaType(rrtype uint16) bool {
	return rrtype == dns.TypeNone || rrtype == dns.TypeOPT || (firstMetaType <= rrtype && rrtype <= lastMetaType)
}

// IsSignerType reports whether records of a type are the work of a DNSSEC signer.
func IsSignerType(rrtype uint16) bool {
	switch rrtype {
	case dns.TypeRRSIG, dns.TypeNSEC, dns.TypeNSEC3, dns.TypeNSEC3PARAM:
		return true
	}
	return false
}

// IsKeyType reports whether records of a type, at the apex, publish a zone's keys.
func IsKeyType(rrtype uint16) bool {
	return rrtype == dns.TypeDNSKEY || rrtype == dns.TypeCDS || rrtype == dns.TypeCDNSKEY
}

// SignerOwns reports whether only the signer may write an RRset, if the zone named origin is signed.
func SignerOwns(owner Name, rrtype uint16, origin Name) bool {
	return IsSignerType(rrtype) || (IsKeyType(rrtype) && owner.Equal(origin))
}

// IsSingleton reports whether a name may have only one record of a type.
func IsSingleton(rrtype uint16) bool {
	return rrtype == dns.TypeSOA || rrtype == dns.TypeCNAME || rrtype == dns.TypeDNAME
}

// Conflicts reports whether two types cannot share a name, because one is CNAME
// and the other is not among the few that may stand beside it (RFC 4035,
// section 2.5).
func Conflicts(a, b uint16) bool {
	return (a == dns.TypeCNAME && !mayStandBesideCNAME(b)) || (b == dns.TypeCNAME && !mayStandBesideCNAME(a))
}

func mayStandBesideCNAME(rrtype uint16) bool {
	switch rrtype {
	case dns.TypeCNAME, dns.TypeRRSIG, dns.TypeNSEC, dns.TypeKEY, dns.TypeSIG:
		return true
	}
	return false
}

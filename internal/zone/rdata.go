package zone

import (
	"errors"
	"strings"

	"github.com/miekg/dns"
)

// A layout is as much of a type's RDATA format as the store has to know: where
// the names are, and how short the whole may be.
type layout struct {
	fixed   int // bytes at the start
	strings int // character-strings after those
	names   int // domain names after those
	tail    int // the fewest bytes after those
}

func layoutOf(rrtype uint16) layout {
	switch rrtype {
	case dns.TypeA:
		return layout{fixed: 4}
	case dns.TypeAAAA, dns.TypeLOC:
		return layout{fixed: 16}
	case dns.TypeNS, dns.TypeCNAME, dns.TypeDNAME, dns.TypePTR, dns.TypeNSAPPTR, dns.TypeNSEC, dns.TypeNXT,
		dns.TypeMB, dns.TypeMD, dns.TypeMF, dns.TypeMG, dns.TypeMR:
		return layout{names: 1}
	case dns.TypeSOA:
		return layout{names: 2, tail: soaNumbers}
	case dns.TypeMINFO, dns.TypeRP, dns.TypeTALINK:
		return layout{names: 2}
	case dns.TypeMX, dns.TypeAFSDB, dns.TypeRT, dns.TypeKX, dns.TypeLP, dns.TypeSVCB, dns.TypeHTTPS:
		return layout{fixed: 2, names: 1}
	case dns.TypePX:
		return layout{fixed: 2, names: 2}
	case dns.TypeSRV:
		return layout{fixed: 6, names: 1}
	case dns.TypeNAPTR:
		return layout{fixed: 4, strings: 3, names: 1}
	case dns.TypeSIG, dns.TypeRRSIG:
		return layout{fixed: 18, names: 1, tail: 1}
	case dns.TypeTXT, dns.TypeSPF, dns.TypeAVC, dns.TypeNINFO, dns.TypeRESINFO:
		return layout{strings: 1}
	case dns.TypeDS, dns.TypeCDS, dns.TypeDLV, dns.TypeDNSKEY, dns.TypeCDNSKEY:
		return layout{fixed: 4, tail: 1}
	case dns.TypeTLSA, dns.TypeSMIMEA:
		return layout{fixed: 3, tail: 1}
	case dns.TypeNSEC3:
		return layout{fixed: 4, strings: 2}
	case dns.TypeNSEC3PARAM:
		return layout{fixed: 4, strings: 1}
	case dns.TypeCERT:
		return layout{fixed: 5, tail: 1}
	case dns.TypeCAA:
		return layout{fixed: 1, strings: 1}
	case dns.TypeDHCID, dns.TypeOPENPGPKEY:
		return layout{tail: 1}
	}
	return layout{}
}

// nameSpan finds the bytes of data that are domain names. It fails if data is
// too short for its type.
func nameSpan(rrtype uint16, data string) (start, end int, ok bool) {
	l := layoutOf(rrtype)
	start = l.fixed
	for range l.strings {
		if start >= len(data) {
			return 0, 0, false
		}
		start += 1 + int(data[start])
	}
	if start > len(data) {
		return 0, 0, false
	}
	rest := data[start:]
	for range l.names {
		_, rest, ok = CutName(rest)
		if !ok {
			return 0, 0, false
		}
	}
	return start, len(data) - len(rest), len(rest) >= l.tail
}

// NameSpan finds the bytes of a stored record's data that are domain names.
func NameSpan(rrtype uint16, data string) (start, end int) {
	start, end, _ = nameSpan(rrtype, data)
	return start, end
}

// Target returns the first domain name in the RDATA of a type that has one.
func Target(rrtype uint16, data string) Name {
	start, end, _ := nameSpan(rrtype, data)
	name, _, _ := CutName(data[start:end])
	return name
}

// compareData orders RDATA with the names inside it in lower case, so two
// records that differ only in the case of a name are the same record.
func compareData(rrtype uint16, a, b string) int {
	return strings.Compare(foldData(rrtype, a), foldData(rrtype, b))
}

func foldData(rrtype uint16, data string) string {
	start, end, _ := nameSpan(rrtype, data)
	if names := Name(data[start:end]); names.hasUpper() {
		return data[:start] + string(names.Lower()) + data[end:]
	}
	return data
}

var (
	errIncomplete   = errors.New("the record's data is missing or incomplete")
	errDigestLength = errors.New("the digest has the wrong length for its digest type")
	errCAATag       = errors.New("a CAA tag must consist of letters and digits")

	dsDigestLen    = map[byte]int{dns.SHA1: 20, dns.SHA256: 32, dns.SHA384: 48}
	sshfpDigestLen = map[byte]int{1: 20, 2: 32}
)

// checkData finds malformed RDATA that miekg/dns lets through. One such record
// would make a strict secondary reject every transfer of the zone.
func checkData(rrtype uint16, data string) error {
	if _, _, ok := nameSpan(rrtype, data); !ok {
		return errIncomplete
	}
	switch rrtype {
	case dns.TypeDS, dns.TypeCDS, dns.TypeDLV:
		return checkDigest(dsDigestLen, data[3:])
	case dns.TypeSSHFP:
		return checkDigest(sshfpDigestLen, data[min(1, len(data)):])
	case dns.TypeCAA:
		tag := data[2 : 2+int(data[1])]
		if tag == "" || strings.Trim(string(Name(tag).Lower()), "abcdefghijklmnopqrstuvwxyz0123456789") != "" {
			return errCAATag
		}
	}
	return nil
}

// checkDigest checks a digest type and the digest that follows it.
func checkDigest(lengths map[byte]int, data string) error {
	if data == "" {
		return errIncomplete
	}
	if want, known := lengths[data[0]]; known && len(data)-1 != want {
		return errDigestLength
	}
	return nil
}

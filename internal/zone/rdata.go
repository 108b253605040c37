package zone

import (
	"cmp"
	"strings"

	"github.com/miekg/dns"
)

// A layout is as much of a type's RDATA format as the store has to know: where the names are, and
// how short the whole may be. Its fields are in the order in which they occur in the RDATA.
type layout struct {
	fixed   int // The number of bytes before the first field of variable length.
	strings int // The number of character-strings after those.
	names   int // The number of domain names after those.
	tail    int // The least number of bytes after those.
}

// layoutOf returns the layout of a type. For an unknown type it is zero, which allows any RDATA.
func layoutOf(rrtype uint16) layout {
	switch rrtype {
	case dns.TypeA:
		return layout{fixed: 4}
	case dns.TypeAAAA:
		return layout{fixed: 16}
	case dns.TypeNS, dns.TypeCNAME, dns.TypeDNAME, dns.TypePTR, dns.TypeNSAPPTR, dns.TypeNSEC, dns.TypeNXT,
		dns.TypeMB, dns.TypeMD, dns.TypeMF, dns.TypeMG, dns.TypeMR:
		return layout{names: 1}
	case dns.TypeSOA:
		return layout{names: 2, tail: soaNumbersLen}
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

// nameSpan returns the span of data that holds domain names, which is empty for most types. It fails
// if data is too short for its type.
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

// ExpandData returns the RDATA that goes from an offset to the end of some bytes of a message, with the
// pointers in its names followed. Data that is malformed comes back as it is.
func ExpandData(rrtype uint16, message []byte, offset int) string {
	data := message[offset:]
	l := layoutOf(rrtype)
	namesStart := l.fixed
	for i := 0; i < l.strings && namesStart < len(data); i++ {
		namesStart += 1 + int(data[namesStart])
	}
	if l.names == 0 || namesStart >= len(data) {
		return string(data)
	}

	expanded := append(make([]byte, 0, 2*len(data)), data[:namesStart]...)
	next := offset + namesStart
	for range l.names {
		var ok bool
		expanded, next, ok = appendExpandedName(expanded, message, next)
		if !ok {
			return string(data)
		}
	}
	return string(append(expanded, message[next:]...))
}

// appendExpandedName appends the name at an offset of a message, and returns the offset after it.
func appendExpandedName(dst, message []byte, offset int) (_ []byte, next int, ok bool) {
	const pointerMark = 0xc000
	start := len(dst)
	// Each pointer must lead further back than the last, so there can be no loop.
	earliest := offset
	for offset < len(message) && len(dst)-start < maxNameLen {
		end := offset + 1 + int(message[offset])
		switch {
		case message[offset] == 0:
			return append(dst, 0), cmp.Or(next, end), true
		case message[offset] <= maxLabelLen && end <= len(message):
			dst = append(dst, message[offset:end]...)
			offset = end
		case message[offset] >= pointerMark>>8 && offset+2 <= len(message):
			next = cmp.Or(next, offset+2)
			offset = int(be.Uint16(message[offset:]) &^ pointerMark)
			if offset >= earliest {
				return nil, 0, false
			}
			earliest = offset
		default:
			return nil, 0, false
		}
	}
	return nil, 0, false
}

// NameSpan returns the span of a stored record's data that holds domain names.
func NameSpan(rrtype uint16, data string) (start, end int) {
	start, end, _ = nameSpan(rrtype, data)
	return start, end
}

// HasNames reports whether the data of a type holds domain names.
func HasNames(rrtype uint16) bool { return layoutOf(rrtype).names > 0 }

// Target returns the first domain name in the RDATA of a type that has one.
func Target(rrtype uint16, data string) Name {
	start, end, _ := nameSpan(rrtype, data)
	name, _, _ := CutName(data[start:end])
	return name
}

// compareData orders RDATA as if the names inside it were in lower case. So two records that differ
// only in the case of a name are the same record.
func compareData(rrtype uint16, a, b string) int {
	return strings.Compare(foldData(rrtype, a), foldData(rrtype, b))
}

// foldData returns RDATA with the names inside it in lower case. It allocates only if there are
// capitals.
func foldData(rrtype uint16, data string) string {
	start, end, _ := nameSpan(rrtype, data)
	if names := Name(data[start:end]); names.hasUpper() {
		return data[:start] + string(names.Lower()) + data[end:]
	}
	return data
}

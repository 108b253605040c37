package zone

import (
	"encoding/hex"
	"fmt"
	"net"
	"slices"
	"strings"

	"github.com/miekg/dns"
)

// This file converts between Record and the dns.RR of miekg/dns. It works around two faults of that
// library:
//
//   - It unpacks the last field of CAA and URI as raw bytes, but packs it as text with escapes. So
//     a backslash there does not survive the round trip.
//   - It accepts RDATA that stops early, and pads that with zeros when it packs the record again.

// FromRR converts a record that was parsed from text or built in code. It ignores the class.
func FromRR(rr dns.RR) (Record, error) {
	h := rr.Header()
	// miekg/dns refuses to pack an empty string at the very end of a buffer, so leave a byte spare.
	wire := make([]byte, dns.Len(rr)+1)
	n, err := dns.PackRR(rr, wire, 0, nil, false)
	if err != nil {
		return Record{}, invalidRR(h, err)
	}

	owner, rest, ok := CutName(string(wire[:n]))
	if !ok {
		return Record{}, fmt.Errorf("%q is not a domain name", h.Name)
	}
	r := Record{Owner: owner, Type: h.Rrtype, TTL: h.Ttl, Data: rest[recordHeaderLen:]}
	if err := checkData(r.Type, r.Data); err != nil {
		return Record{}, invalidRR(h, err)
	}
	return r, nil
}

func invalidRR(h *dns.RR_Header, err error) error {
	return fmt.Errorf("%s %s: %w", h.Name, dns.Type(h.Rrtype), err)
}

// FromMessage converts a record that was unpacked from a DNS message. It leaves rr as it is.
func FromMessage(rr dns.RR) (Record, error) {
	r, err := FromRR(copyWithEscapes(rr))
	if err != nil {
		return Record{}, err
	}

	// If the RDATA has grown, miekg/dns has padded it, unless a compressed name was expanded.
	sentLen := int(rr.Header().Rdlength)
	if len(r.Data) > sentLen && (sentLen == 0 || layoutOf(r.Type).names == 0) {
		return Record{}, fmt.Errorf("%s: %w", Describe(r.Owner, r.Type), errIncomplete)
	}
	return r, nil
}

// copyWithEscapes copies an unpacked record, and escapes the backslashes in the fields that were
// unpacked as raw bytes.
func copyWithEscapes(rr dns.RR) dns.RR {
	rr = dns.Copy(rr)
	switch rr := rr.(type) {
	case *dns.CAA:
		rr.Value = strings.ReplaceAll(rr.Value, `\`, `\\`)
	case *dns.URI:
		rr.Target = strings.ReplaceAll(rr.Target, `\`, `\\`)
	}
	return rr
}

// Repackable returns a copy of a section of an unpacked message, in which every record packs to the
// RDATA that it came from. That is not so for all records as miekg/dns unpacks them.
func Repackable(rrs []dns.RR) []dns.RR {
	rrs = slices.Clone(rrs)
	for i, rr := range rrs {
		h := *rr.Header()
		switch {
		case h.Rdlength == 0 && h.Rrtype != dns.TypeOPT:
			rrs[i] = genericRR(h, "")
		case h.Rrtype == dns.TypeCAA || h.Rrtype == dns.TypeURI:
			if r, err := FromMessage(rr); err == nil {
				rrs[i] = genericRR(h, r.Data)
			}
		}
	}
	return rrs
}

// RR converts the record for a reply. Owner is the record's owner in presentation format, which the
// caller often has at hand.
func (r Record) RR(owner string) dns.RR {
	h := dns.RR_Header{Name: owner, Rrtype: r.Type, Class: dns.ClassINET, Ttl: r.TTL, Rdlength: uint16(len(r.Data))}
	switch r.Type {
	case dns.TypeA:
		return &dns.A{Hdr: h, A: net.IP(r.Data)}
	case dns.TypeAAAA:
		return &dns.AAAA{Hdr: h, AAAA: net.IP(r.Data)}
	case dns.TypeNAPTR:
		// This is the most common large answer, so it is spared the copies that unpacking makes.
		fields := r.NAPTR()
		return &dns.NAPTR{
			Hdr:         h,
			Order:       fields.Order,
			Preference:  fields.Preference,
			Flags:       EscapeText(fields.Flags),
			Service:     EscapeText(fields.Service),
			Regexp:      EscapeText(fields.Regexp),
			Replacement: fields.Replacement,
		}
	case dns.TypeCAA, dns.TypeURI:
		// Once unpacked, these would not pack to the same bytes again if they have a backslash.
		if strings.Contains(r.Data, `\`) {
			return genericRR(h, r.Data)
		}
	}

	rr, _, err := dns.UnpackRRWithHeader(h, []byte(r.Data), 0)
	if err != nil {
		return genericRR(h, r.Data)
	}
	return rr
}

// genericRR returns a record in the form of RFC 3597, whose RDATA is packed exactly as it is given.
func genericRR(h dns.RR_Header, data string) dns.RR {
	return &dns.RFC3597{Hdr: h, Rdata: hex.EncodeToString([]byte(data))}
}

// EscapeText returns the bytes of a character-string as miekg/dns holds them, which is with the
// escapes of a zone file. It allocates nothing if no byte needs one.
func EscapeText(raw string) string {
	plainLen := 0
	for plainLen < len(raw) && !needsEscape[raw[plainLen]] {
		plainLen++
	}
	if plainLen == len(raw) {
		return raw
	}

	const roomForEscapes = 8
	text := make([]byte, 0, len(raw)+roomForEscapes)
	text = append(text, raw[:plainLen]...)
	for _, c := range []byte(raw[plainLen:]) {
		switch {
		case !needsEscape[c]:
			text = append(text, c)
		case c == '"' || c == '\\':
			text = append(text, '\\', c)
		default: // Any other byte is written as three decimal digits.
			text = append(text, '\\', '0'+c/100, '0'+c/10%10, '0'+c%10)
		}
	}
	return string(text)
}

// needsEscape tells for each byte whether it must be escaped between the quotes of a zone file.
var needsEscape = func() (table [256]bool) {
	for c := range table {
		table[c] = c < ' ' || c > '~' || c == '"' || c == '\\'
	}
	return table
}()

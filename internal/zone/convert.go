package zone

import (
	"encoding/hex"
	"fmt"
	"net"
	"slices"
	"strings"

	"github.com/miekg/dns"
)

// FromRR converts a record that was parsed from text or built in code. The
// class is not looked at.
func FromRR(rr dns.RR) (Record, error) {
	h := rr.Header()
	// One spare byte: miekg/dns refuses to pack an empty string at the very end.
	wire := make([]byte, dns.Len(rr)+1)
	n, err := dns.PackRR(rr, wire, 0, nil, false)
	if err == nil {
		owner, rest, ok := CutName(string(wire[:n]))
		if !ok {
			return Record{}, fmt.Errorf("%q is not a domain name", h.Name)
		}
		r := Record{Owner: owner, Type: h.Rrtype, TTL: h.Ttl, Data: rest[recordFixed:]}
		err = checkData(r.Type, r.Data)
		if err == nil {
			return r, nil
		}
	}
	return Record{}, fmt.Errorf("%s %s: %w", h.Name, dns.Type(h.Rrtype), err)
}

// FromMessage converts a record that was unpacked from a DNS message. It leaves
// rr as it is.
func FromMessage(rr dns.RR) (Record, error) {
	h := rr.Header()
	own := dns.Copy(rr)
	// miekg/dns unpacks these two fields as raw bytes but packs them as text
	// with escapes.
	switch own := own.(type) {
	case *dns.CAA:
		own.Value = strings.ReplaceAll(own.Value, `\`, `\\`)
	case *dns.URI:
		own.Target = strings.ReplaceAll(own.Target, `\`, `\\`)
	}
	r, err := FromRR(own)
	if err != nil {
		return Record{}, err
	}
	// It also accepts RDATA that stops early, and pads it when packing. Only
	// the expansion of a compressed name may make RDATA longer.
	if len(r.Data) > int(h.Rdlength) && (h.Rdlength == 0 || layoutOf(r.Type).names == 0) {
		return Record{}, fmt.Errorf("%s: %w", Describe(r.Owner, r.Type), errIncomplete)
	}
	return r, nil
}

// Repackable returns records that were unpacked from a message in a form that
// packs to the same RDATA again, which the unpacked ones may not.
func Repackable(rrs []dns.RR) []dns.RR {
	rrs = slices.Clone(rrs)
	for i, rr := range rrs {
		switch h := *rr.Header(); {
		case h.Rdlength == 0 && h.Rrtype != dns.TypeOPT:
			rrs[i] = opaque(h, "")
		case h.Rrtype == dns.TypeCAA || h.Rrtype == dns.TypeURI:
			if r, err := FromMessage(rr); err == nil {
				rrs[i] = opaque(h, r.Data)
			}
		}
	}
	return rrs
}

// RR converts the record for a reply. Owner is its owner in presentation
// format, which the caller often has at hand.
func (r Record) RR(owner string) dns.RR {
	h := dns.RR_Header{Name: owner, Rrtype: r.Type, Class: dns.ClassINET, Ttl: r.TTL, Rdlength: uint16(len(r.Data))}
	switch r.Type {
	case dns.TypeA:
		return &dns.A{Hdr: h, A: net.IP(r.Data)}
	case dns.TypeAAAA:
		return &dns.AAAA{Hdr: h, AAAA: net.IP(r.Data)}
	case dns.TypeNAPTR:
		// This spares the most common large answer the copies that unpacking makes.
		n := r.NAPTR()
		return &dns.NAPTR{
			Hdr: h, Order: n.Order, Preference: n.Preference,
			Flags: EscapeText(n.Flags), Service: EscapeText(n.Service), Regexp: EscapeText(n.Regexp), Replacement: n.Replacement,
		}
	case dns.TypeCAA, dns.TypeURI:
		// These would not pack to the same bytes again; see FromMessage.
		if strings.Contains(r.Data, `\`) {
			return opaque(h, r.Data)
		}
	}
	rr, _, err := dns.UnpackRRWithHeader(h, []byte(r.Data), 0)
	if err != nil {
		return opaque(h, r.Data)
	}
	return rr
}

func opaque(h dns.RR_Header, data string) dns.RR {
	return &dns.RFC3597{Hdr: h, Rdata: hex.EncodeToString([]byte(data))}
}

// EscapeText writes the bytes of a character-string as miekg/dns holds them:
// with the escapes of a zone file.
func EscapeText(raw string) string {
	plain := 0
	for plain < len(raw) && !needsEscape[raw[plain]] {
		plain++
	}
	if plain == len(raw) {
		return raw
	}
	text := append(make([]byte, 0, len(raw)+8), raw[:plain]...)
	for _, c := range []byte(raw[plain:]) {
		switch {
		case !needsEscape[c]:
			text = append(text, c)
		case c == '"' || c == '\\':
			text = append(text, '\\', c)
		default:
			text = append(text, '\\', '0'+c/100, '0'+c/10%10, '0'+c%10)
		}
	}
	return string(text)
}

var needsEscape = func() (table [256]bool) {
	for c := range table {
		table[c] = c < ' ' || c > '~' || c == '"' || c == '\\'
	}
	return table
}()

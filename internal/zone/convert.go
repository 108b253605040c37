package zone

import (
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone/rdata"
)

// This file converts between Record and the dns.RR of miekg/dns.
//
// That library keeps a record's data as fields, and for many types they cannot hold all valid data: it pads
// what stops early, drops what it does not expect, and takes backslashes for escapes. So its types are used
// only where they are known or seen to give the same bytes back. All other data goes as a dns.RFC3597.

var errChangedByListener = errors.New("this listener cannot read the record's data unchanged; " +
	"send it to a listener of the express plugin")

// FromRR converts a record that was built in code. It ignores the class.
func FromRR(rr dns.RR) (Record, error) {
	r, err := pack(rr)
	if err != nil {
		return Record{}, err
	}
	return r, r.check()
}

// pack converts a record without checking its data.
func pack(rr dns.RR) (Record, error) {
	h := rr.Header()
	// miekg/dns refuses to pack an empty string at the very end of a buffer, so leave a byte spare.
	wire := make([]byte, dns.Len(rr)+1)
	n, err := dns.PackRR(rr, wire, 0, nil, false)
	if err != nil {
		return Record{}, fmt.Errorf("%s %s: %w", h.Name, rdata.TypeName(h.Rrtype), err)
	}
	owner, rest, ok := CutName(string(wire[:n]))
	if !ok {
		return Record{}, fmt.Errorf("%q is not a domain name", h.Name)
	}
	return Record{Owner: owner, Type: h.Rrtype, TTL: h.Ttl, Data: rest[recordHeaderLen:]}, nil
}

// check returns an error that names the record if its data is malformed.
func (r Record) check() error {
	if _, err := rdata.Check(r.Type, r.Data); err != nil {
		return fmt.Errorf("%s: %w", Describe(r.Owner, r.Type), err)
	}
	return nil
}

// Objection returns why BIND would refuse the record's data, or nil. One such record makes a BIND secondary
// reject every transfer of its zone.
func (r Record) Objection() error {
	objection, err := rdata.Check(r.Type, r.Data)
	return errors.Join(objection, err)
}

// FromMessage converts a record that was unpacked from a DNS message. It leaves rr as it is.
//
// A message that the package message has unpacked has all its bytes. In one from CoreDNS's own listeners,
// some may have been lost or added, which shows in the length that the record had on the wire.
func FromMessage(rr dns.RR) (Record, error) {
	r, err := pack(copyWithEscapes(rr))
	if err != nil {
		return Record{}, err
	}

	sentLen := int(rr.Header().Rdlength)
	switch {
	case sentLen > 0 && layoutOf(r.Type).names > 0:
		// The names may have been compressed, so the length says nothing.
	case len(r.Data) < sentLen:
		return Record{}, fmt.Errorf("%s: %w", Describe(r.Owner, r.Type), errChangedByListener)
	case len(r.Data) > sentLen:
		// The library has filled up the fields that were not sent.
		r.Data = r.Data[:sentLen]
	}
	if err := r.check(); err != nil {
		return Record{}, err
	}
	return r, nil
}

// copyWithEscapes copies an unpacked record. The library unpacks the last field of CAA and URI as raw bytes,
// but packs it as text, so backslashes there get an escape.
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

// Repackable returns a copy of a section of an unpacked message, in which each record packs to the data that
// it came from, as far as that is still known.
func Repackable(rrs []dns.RR) []dns.RR {
	rrs = slices.Clone(rrs)
	for i, rr := range rrs {
		h := *rr.Header()
		switch {
		case h.Rrtype == dns.TypeOPT || h.Rrtype == dns.TypeTSIG:
		case h.Rdlength == 0:
			rrs[i] = genericRR(h, "")
		case !survivesLibrary(h.Rrtype):
			if r, err := FromMessage(rr); err == nil {
				rrs[i] = genericRR(h, r.Data)
			}
		}
	}
	return rrs
}

// survivesLibrary reports whether all well-formed data of a type packs to the same bytes after the library
// has unpacked it. A fuzz test holds it to that. These are the common types, and those whose names are
// compressed in a message.
func survivesLibrary(rrtype uint16) bool {
	switch rrtype {
	case dns.TypeA, dns.TypeAAAA, dns.TypeNS, dns.TypeCNAME, dns.TypeSOA, dns.TypePTR, dns.TypeMX, dns.TypeTXT,
		dns.TypeSRV, dns.TypeNAPTR, dns.TypeDNAME, dns.TypeDS, dns.TypeDNSKEY, dns.TypeRRSIG, dns.TypeNSEC,
		dns.TypeMB, dns.TypeMD, dns.TypeMF, dns.TypeMG, dns.TypeMR, dns.TypeMINFO:
		return true
	}
	return false
}

// RR converts a record of a zone for a message, in which it has exactly its bytes. Owner is the record's
// owner in presentation format, which the caller often has at hand.
func (r Record) RR(owner string) dns.RR {
	h := r.header(owner)
	switch r.Type {
	case dns.TypeA:
		return &dns.A{Hdr: h, A: net.IP(r.Data)}
	case dns.TypeAAAA:
		return &dns.AAAA{Hdr: h, AAAA: net.IP(r.Data)}
	case dns.TypeNAPTR:
		// This is the most common large answer, so it is spared all but one of the copies that unpacking
		// makes. That one lets the message outlive the memory of a Result.
		r.Data = strings.Clone(r.Data)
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
	}

	rr, _, err := dns.UnpackRRWithHeader(h, []byte(r.Data), 0)
	if err != nil || !survivesLibrary(r.Type) && !packsTo(rr, r.Data) {
		return genericRR(h, r.Data)
	}
	return rr
}

// UncheckedRR is RR for a record whose data may be malformed.
func (r Record) UncheckedRR(owner string) dns.RR {
	if _, err := rdata.Check(r.Type, r.Data); err != nil {
		return genericRR(r.header(owner), r.Data)
	}
	return r.RR(owner)
}

func (r Record) header(owner string) dns.RR_Header {
	return dns.RR_Header{Name: owner, Rrtype: r.Type, Class: dns.ClassINET, Ttl: r.TTL, Rdlength: uint16(len(r.Data))}
}

func packsTo(rr dns.RR, data string) bool {
	packed, err := pack(rr)
	return err == nil && packed.Data == data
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

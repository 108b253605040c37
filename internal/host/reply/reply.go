// Package reply builds and sends the plugins' own replies.
package reply

import (
	"context"

	"github.com/coredns/coredns/plugin/tsig"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"
)

// maxReason keeps an error reply within 512 bytes for names of ordinary length.
const maxReason = 250

// Error makes a reply with an rcode and, if the client speaks EDNS, an extended
// DNS error (RFC 8914).
func Error(r *dns.Msg, rcode int, code uint16, reason string) *dns.Msg {
	m := new(dns.Msg).SetRcode(r, rcode)
	if opt := r.IsEdns0(); opt != nil {
		if len(reason) > maxReason {
			reason = reason[:maxReason-3] + "..."
		}
		own := m.SetEdns0(opt.UDPSize(), opt.Do()).IsEdns0()
		own.Option = append(own.Option, &dns.EDNS0_EDE{InfoCode: code, ExtraText: reason})
	}
	return m
}

// Send writes a reply, and returns what a handler that has replied must return.
// A failed write means that the client has gone, which is not the server's error.
func Send(w dns.ResponseWriter, m *dns.Msg) (int, error) {
	_ = w.WriteMsg(m)
	return dns.RcodeSuccess, nil
}

const (
	// optSize is an OPT record with no options.
	optSize = 11
	// tsigSize is a TSIG record with the longest MAC, without its key's name.
	tsigSize = 10 + len(dns.HmacSHA512) + 1 + 16 + 64
)

// Fit does the two things that CoreDNS's own truncation does not. It drops
// additional records that do not fit without setting TC, unless they are glue
// (RFC 2181, section 9; RFC 9471). And it truncates replies that will be signed.
func Fit(ctx context.Context, w dns.ResponseWriter, r, m *dns.Msg, glue bool) {
	key, signed := tsig.ValidatedKeyName(ctx)
	if !signed && (glue || len(m.Extra) == 0) {
		return
	}
	state := request.Request{W: w, Req: r}
	room := state.Size()
	if r.IsEdns0() != nil {
		room -= optSize
	}
	if signed {
		room -= len(key) + 1 + tsigSize
	}
	m.Compress = true
	if !glue && m.Len() > room {
		m.Extra = nil
	}
	if signed && m.Len() > room {
		m.Truncated, m.Answer, m.Ns, m.Extra = true, nil, nil, nil
	}
}

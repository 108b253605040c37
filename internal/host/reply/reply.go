// Package reply builds and sends the plugins' own replies.
package reply

import (
	"context"

	"github.com/coredns/coredns/plugin/tsig"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"
)

const (
	// maxReason keeps an error reply within 512 bytes, for names of ordinary length.
	maxReason = 250
	ellipsis  = "..."

	// emptyOPTSize is the size of an OPT record with no options, which CoreDNS adds to a reply last.
	emptyOPTSize = 11
	// maxTSIGSize is the size of a TSIG record without its key's name. It has the fixed part of a
	// record, the longest algorithm's name, the other fields, and the longest MAC.
	maxTSIGSize = 10 + (len(dns.HmacSHA512) + 1) + 16 + 64
)

// Error returns a reply to r with an rcode. If the client speaks EDNS, the reply also has an extended
// DNS error (RFC 8914) with a code and a reason.
func Error(r *dns.Msg, rcode int, code uint16, reason string) *dns.Msg {
	m := new(dns.Msg).SetRcode(r, rcode)
	clientOPT := r.IsEdns0()
	if clientOPT == nil {
		return m
	}
	if len(reason) > maxReason {
		reason = reason[:maxReason-len(ellipsis)] + ellipsis
	}
	opt := m.SetEdns0(clientOPT.UDPSize(), clientOPT.Do()).IsEdns0()
	opt.Option = append(opt.Option, &dns.EDNS0_EDE{InfoCode: code, ExtraText: reason})
	return m
}

// Send writes a reply, and returns what a handler that has replied must return.
func Send(w dns.ResponseWriter, m *dns.Msg) (int, error) {
	// A failed write means that the client has gone, which is not an error of the server.
	_ = w.WriteMsg(m)
	return dns.RcodeSuccess, nil
}

// Room returns how long the reply to a request may be before it gets its OPT and TSIG records.
func Room(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) int {
	state := request.Request{W: w, Req: r}
	room := state.Size()
	if r.IsEdns0() != nil {
		room -= emptyOPTSize
	}
	if keyName, signed := tsig.ValidatedKeyName(ctx); signed {
		room -= len(keyName) + 1 + maxTSIGSize
	} else if signature := r.IsTsig(); signature != nil {
		room -= dns.Len(signature)
	}
	return room
}

// Fit shortens the reply m to the request r in the two ways that CoreDNS's own truncation does not.
//
// It drops additional records that do not fit without setting TC, unless they are the glue of a
// referral (RFC 2181, section 9; RFC 9471). And it truncates a reply that is about to be signed.
func Fit(ctx context.Context, w dns.ResponseWriter, r, m *dns.Msg, isReferral bool) {
	_, signed := tsig.ValidatedKeyName(ctx)
	canDropExtra := !isReferral && len(m.Extra) > 0
	if !signed && !canDropExtra {
		return
	}

	room := Room(ctx, w, r)
	m.Compress = true
	if !isReferral && m.Len() > room {
		m.Extra = nil
	}
	if signed && m.Len() > room {
		m.Truncated = true
		m.Answer = nil
		m.Ns = nil
		m.Extra = nil
	}
}

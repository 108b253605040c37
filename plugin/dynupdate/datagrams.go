package dynupdate

import (
	"context"
	"net"
	"strings"

	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/express/wire"
)

// maxDatagramChanges is the most history that is read for an IXFR over UDP.
const maxDatagramChanges = 16

// datagrams answers an IXFR that came to express over UDP (RFC 1995, section 2). It comes
// first in the chain, and passes the request off as one over TCP, so that the tsig, acl and
// transfer plugins decide as they always do.
type datagrams struct {
	handler *handler
	first   plugin.Handler
}

// Name implements plugin.Handler. It is not the plugin's, which others look up.
func (*datagrams) Name() string { return pluginName + "/datagrams" }

// Bypassable implements wire.Bypassable.
func (*datagrams) Bypassable() {}

// ServeDNS implements plugin.Handler.
func (d *datagrams) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	q := r.Question[0]
	if q.Qtype != dns.TypeIXFR || r.Opcode != dns.OpcodeQuery || len(r.Ns) != 1 || wire.Request(ctx) == nil || !strings.EqualFold(q.Name, d.handler.zone) {
		return d.first.ServeDNS(ctx, w, r)
	}
	client, overUDP := w.RemoteAddr().(*net.UDPAddr)
	theirs, hasSOA := r.Ns[0].(*dns.SOA)
	if version, err := d.handler.store.current(); err == nil && overUDP && hasSOA {
		room := (&request.Request{W: w, Req: r}).Size()
		if !mayFit(version, theirs.Serial, room) {
			theirs.Serial = version.Serial() // which gets the SOA alone, and costs nothing
		}
		if r.IsEdns0() != nil && r.IsTsig() == nil {
			room -= dns.Len(&dns.OPT{Hdr: dns.RR_Header{Name: "."}}) // which is added later
		}
		w = &oneDatagram{ResponseWriter: w, client: net.TCPAddrFromAddrPort(client.AddrPort()), room: room}
	}
	return d.first.ServeDNS(ctx, w, r)
}

func mayFit(v *authority.Version, serial uint32, room int) bool {
	history, _ := v.HistorySince(serial)
	if serial == 0 || !v.Reaches(serial) {
		return false
	}
	count, bytes := 0, 0
	for e, err := range history {
		for _, r := range append(e.Diff.Deleted, e.Diff.Added...) {
			bytes += len(r.Data)
		}
		// Changes may undo each other, and names may shrink to a pointer.
		count++
		if err != nil || count > maxDatagramChanges || bytes > 4*room {
			return false
		}
	}
	return true
}

// oneDatagram sends a transfer if it fits, and otherwise its first SOA.
type oneDatagram struct {
	dns.ResponseWriter
	client *net.TCPAddr
	room   int
	sent   bool
}

func (w *oneDatagram) RemoteAddr() net.Addr { return w.client }

func (w *oneDatagram) WriteMsg(m *dns.Msg) error {
	if w.sent {
		return nil
	}
	w.sent, m.Compress = true, true
	if n := len(m.Answer); n > 0 {
		m.Authoritative = true
		if m.Len() > w.room || m.Answer[n-1].Header().Rrtype != dns.TypeSOA {
			m.Answer = m.Answer[:1]
		}
	}
	return w.ResponseWriter.WriteMsg(m)
}

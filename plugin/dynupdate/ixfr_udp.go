package dynupdate

import (
	"context"
	"net"
	"slices"
	"strings"

	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/host/reply"
)

const (
	// maxDatagramChanges is the most changes that are read from the history for an IXFR over UDP.
	maxDatagramChanges = 16
	// maxShrinkage is how many times the room of a datagram the changes' data may be, and still be
	// tried. Changes may undo each other, and names may shrink to a pointer.
	maxShrinkage = 4
)

// A udpIXFRFront makes an IXFR work that came to express over UDP (RFC 1995, section 2). It comes
// first in the chain, and passes the request off as one over TCP. The tsig, acl and transfer plugins
// then decide as they always do.
type udpIXFRFront struct {
	handler *handler
	next    plugin.Handler
}

// Name implements plugin.Handler. It differs from the plugin's name, under which CoreDNS lists the
// main handler.
func (*udpIXFRFront) Name() string { return pluginName + "/datagrams" }

// Bypassable implements contract.Bypassable.
func (*udpIXFRFront) Bypassable() {}

// ServeDNS implements plugin.Handler.
func (f *udpIXFRFront) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	if f.isIXFROnExpress(ctx, r) {
		w = f.prepare(w, r)
	}
	return f.next.ServeDNS(ctx, w, r)
}

func (f *udpIXFRFront) isIXFROnExpress(ctx context.Context, r *dns.Msg) bool {
	q := r.Question[0]
	return q.Qtype == dns.TypeIXFR &&
		r.Opcode == dns.OpcodeQuery &&
		len(r.Ns) == 1 &&
		contract.RawRequest(ctx) != nil &&
		strings.EqualFold(q.Name, f.handler.config.Name)
}

// prepare returns the writer with which an IXFR goes on. It changes the request if the client is too
// far behind for one datagram.
func (f *udpIXFRFront) prepare(w dns.ResponseWriter, r *dns.Msg) dns.ResponseWriter {
	client, overUDP := w.RemoteAddr().(*net.UDPAddr)
	clientSOA, hasSOA := r.Ns[0].(*dns.SOA)
	version, err := f.handler.zone.Current()
	if !overUDP || !hasSOA || err != nil {
		return w
	}

	state := request.Request{W: w, Req: r}
	room := state.Size()
	if !changesMayFit(version, clientSOA.Serial, room) {
		// A client that seems up to date gets the SOA alone. That costs nothing, and sends it to TCP.
		clientSOA.Serial = version.Serial()
	}
	if r.IsEdns0() != nil && r.IsTsig() == nil {
		room -= reply.EmptyOPTSize
	}
	return &datagramWriter{ResponseWriter: w, client: net.TCPAddrFromAddrPort(client.AddrPort()), room: room}
}

// changesMayFit reports whether the changes since a serial have a chance of fitting into room bytes.
func changesMayFit(version *authority.Version, serial uint32, room int) bool {
	// To the transfer plugin, serial 0 means AXFR.
	if serial == 0 || !version.Reaches(serial) {
		return false
	}
	history, _ := version.HistorySince(serial)
	var changes, bytes int
	for entry, err := range history {
		changes++
		for _, record := range slices.Concat(entry.Diff.Deleted, entry.Diff.Added) {
			bytes += len(record.Data)
		}
		if err != nil || changes > maxDatagramChanges || bytes > maxShrinkage*room {
			return false
		}
	}
	return true
}

// A datagramWriter sends a transfer if all of it fits into one datagram, and otherwise only its first SOA.
type datagramWriter struct {
	dns.ResponseWriter
	client *net.TCPAddr
	room   int
	sent   bool
}

// RemoteAddr returns a TCP address, since the transfer plugin refuses any other.
func (w *datagramWriter) RemoteAddr() net.Addr { return w.client }

// WriteMsg sends the first message of the transfer, and drops any others.
func (w *datagramWriter) WriteMsg(m *dns.Msg) error {
	if w.sent {
		return nil
	}
	w.sent = true
	m.Compress = true
	if len(m.Answer) > 0 {
		m.Authoritative = true
		isComplete := m.Answer[len(m.Answer)-1].Header().Rrtype == dns.TypeSOA
		if !isComplete || m.Len() > w.room {
			m.Answer = m.Answer[:1]
		}
	}
	return w.ResponseWriter.WriteMsg(m)
}

package dynupdate

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/acl"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/host/reply"
	"github.com/waypost-dns/waypost/internal/livezone"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

// A transferFront takes the transfers of live zones out of the chain, right after the tsig plugin. The
// plugins after that expect one reply to a request, and may rewrite it, keep only the last, or give their
// own. Of them only acl has a say.
type transferFront struct {
	handler *handler
	next    plugin.Handler
}

// Name implements plugin.Handler. It differs from the plugin's name, under which CoreDNS lists the
// main handler.
func (*transferFront) Name() string { return pluginName + "/transfers" }

// Bypassable implements contract.Bypassable.
func (*transferFront) Bypassable() {}

// ServeDNS implements plugin.Handler.
func (f *transferFront) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	h := f.handler
	q := r.Question[0]
	isTransfer := q.Qtype == dns.TypeAXFR || q.Qtype == dns.TypeIXFR
	if !isTransfer || r.Opcode != dns.OpcodeQuery || q.Qclass != dns.ClassINET {
		return f.next.ServeDNS(ctx, w, r)
	}
	name, err := zone.ParseName(q.Name)
	member := h.zones.Get(name)
	if err != nil || member == nil {
		return f.next.ServeDNS(ctx, w, r)
	}

	serve := plugin.HandlerFunc(func(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
		if refused := h.serveTransfer(ctx, w, r, member); refused != nil {
			return reply.Send(w, refused)
		}
		return dns.RcodeSuccess, nil
	})
	if guard, ok := h.block.Handler("acl").(acl.ACL); ok {
		guard.Next = serve
		return guard.ServeDNS(ctx, w, r)
	}
	return serve(ctx, w, r)
}

// serveTransfer sends the answer to an AXFR or an IXFR of a zone. If there is none, it returns the reply.
func (h *handler) serveTransfer(
	ctx context.Context, w dns.ResponseWriter, r *dns.Msg, member *livezone.Member,
) *dns.Msg {
	zoneName := member.Name()
	client := clientOf(ctx, w)
	if !h.mayTransfer(zoneName, client) {
		const reason = "neither allow_transfer nor the transfer plugin lets this client have the zone"
		if h.strangerLog.Admit("stranger") {
			log.Infof("Refused a transfer of %s to %s: %s", zoneName, describeClient(client), reason)
		}
		return refusal(r, reason)
	}
	isIXFR := r.Question[0].Qtype == dns.TypeIXFR
	serial, hasSerial := serialOfClient(r)
	if isIXFR && !hasSerial {
		const reason = "an IXFR needs the client's SOA in its authority section"
		return reply.Error(r, dns.RcodeFormatError, dns.ExtendedErrorCodeOther, reason)
	}
	version, err := member.Current()
	if err != nil {
		return unavailable(r, err)
	}
	// Some clients ask with serial 0 when they have no copy, so that never counts as a later one.
	if isIXFR && serial != 0 {
		member.Zone().NoteSecondary(client.Address.String(), serial)
	}

	out := outgoing{w: w, request: r, room: reply.Room(ctx, w, r), timeLeft: timeToExpiry(member, version)}
	way := transportOf(ctx, w)
	answer := xfr.Whole(version.Snapshot)
	switch {
	case way == overQUIC, way == overUDP && !isIXFR:
		return refusal(r, "this transfer needs TCP or TLS")
	case way == overUDP && (!changesMayFit(version, serial, out.room) || member.Zone().IsForeign(serial)):
		answer = xfr.OnlySOA(version.Snapshot)
	case isIXFR:
		answer = changesSince(member, serial, version)
	}

	switch {
	case way == overStream:
		err = out.stream(answer, h.patienceWithReaders())
	case out.sendIfItFits(answer):
	case way == overUDP:
		// The SOA alone sends the client to TCP (RFC 1995, section 2).
		answer = xfr.OnlySOA(version.Snapshot)
		out.sendIfItFits(answer)
	default:
		return refusal(r, "the transfer does not fit into one message, and so needs TCP or TLS")
	}

	if err != nil {
		log.Warningf("The transfer of %s to %s has failed: %v", zoneName, describeClient(client), err)
		return nil
	}
	countRequest(transfersTotal, member, string(answer.Kind))
	if answer.Kind != xfr.UpToDate {
		log.Infof("Outgoing transfer of %d records of zone %q to %s for %d SOA serial",
			out.records, zoneName, client.Address, version.Serial())
	}
	return nil
}

// serialOfClient returns the serial that an IXFR starts from.
func serialOfClient(r *dns.Msg) (uint32, bool) {
	if len(r.Ns) != 1 {
		return 0, false
	}
	soa, ok := r.Ns[0].(*dns.SOA)
	if !ok {
		return 0, false
	}
	return soa.Serial, true
}

// changesSince returns the answer to an IXFR.
func changesSince(member *livezone.Member, serial uint32, version *authority.Version) xfr.Transfer {
	if serial != 0 && zone.SerialAfter(serial, version.Serial()) {
		return xfr.OnlySOA(version.Snapshot)
	}
	if !version.Reaches(serial) || member.Zone().IsForeign(serial) {
		return xfr.Whole(version.Snapshot)
	}
	// With an error, this is the whole zone too.
	answer, err := xfr.Since(serial, version.Snapshot, version.History())
	if err != nil {
		log.Errorf("Sending all of %s, because its history cannot be read: %v", member.Name(), err)
	}
	return answer
}

// patienceWithReaders returns how long a client may take to accept one message of a transfer.
func (h *handler) patienceWithReaders() time.Duration {
	return cmp.Or(h.block.WriteTimeout, defaultPatience)
}

// adviseSecondary adds to m, the reply to a query r for the zone's SOA, what a secondary has asked
// about its own copy: whether an IXFR can bring it up to date, and how long it may live.
func (h *handler) adviseSecondary(r, m *dns.Msg, member *livezone.Member, version *authority.Version) {
	// A secondary asks about IXFR by adding its own SOA, and the answer yes is the zone's SOA.
	qname := r.Question[0].Name
	isReachedCopy := func(rr dns.RR) bool {
		soa, ok := rr.(*dns.SOA)
		return ok && strings.EqualFold(soa.Hdr.Name, qname) && version.Reaches(soa.Serial)
	}
	if slices.ContainsFunc(r.Extra, isReachedCopy) && h.offersTransfers(member.Name()) {
		m.Extra = append(m.Extra, version.SOA().RR(qname))
	}
	xfr.TellExpire(r, m, timeToExpiry(member, version))
}

// timeToExpiry returns how long a copy that is taken from this server now may live (RFC 7314).
func timeToExpiry(member *livezone.Member, version *authority.Version) time.Duration {
	if follower := member.Zone().Follower(); follower != nil {
		return follower.TimeLeft()
	}
	_, _, expire := version.SOA().Timers()
	return expire
}

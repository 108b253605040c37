package dynupdate

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/coredns/coredns/plugin/pkg/transport"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
)

const (
	// messageBytes is the most that the records of one message take. That leaves room for the longest
	// question, for EDNS and for a signature.
	messageBytes = 63_000
	// defaultPatience is how long a client may take to accept one message.
	defaultPatience = 20 * time.Second

	// maxDatagramChanges is the most changes that are read from the history for an IXFR over UDP.
	maxDatagramChanges = 16
	// maxShrinkage is how many times the room of a datagram the changes' data may be, and still be
	// tried. Changes may undo each other, and names may shrink to a pointer.
	maxShrinkage = 4
)

// A transportKind says how much a transport can carry in reply to one request.
type transportKind int

const (
	// overStream is TCP and TLS, which carry any number of messages.
	overStream transportKind = iota
	// overUDP carries one small message.
	overUDP
	// overHTTP is DoH and gRPC, which carry one message of any size.
	overHTTP
	// overQUIC is DoQ and HTTP/3, whose replies CoreDNS cuts down as if they were datagrams.
	overQUIC
)

func transportOf(ctx context.Context, w dns.ResponseWriter) transportKind {
	_, isDatagram := w.RemoteAddr().(*net.UDPAddr)
	listener, ok := listenerOf(ctx)
	isPlainOrTLS := !ok || signsReplies(listener)
	switch {
	case isPlainOrTLS && isDatagram:
		return overUDP
	case isPlainOrTLS:
		return overStream
	case isDatagram || strings.HasPrefix(listener.Addr, transport.QUIC+":"):
		return overQUIC
	}
	return overHTTP
}

// changesMayFit reports whether the changes since a serial have a chance of fitting into room bytes.
func changesMayFit(version *authority.Version, serial uint32, room int) bool {
	if !version.Reaches(serial) {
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

// An outgoing is the reply to one request for a transfer.
type outgoing struct {
	w       dns.ResponseWriter
	request *dns.Msg
	// room is the most that a reply of one message may take.
	room int
	// timeLeft is how long the client's copy may live.
	timeLeft time.Duration
	// records counts those that have been sent.
	records int
}

func (o *outgoing) newMessage(records []dns.RR) *dns.Msg {
	m := new(dns.Msg).SetReply(o.request)
	m.Authoritative = true
	m.Compress = true
	m.Answer = records
	xfr.TellExpire(o.request, m, o.timeLeft)
	return m
}

func (o *outgoing) write(m *dns.Msg) error {
	// The tsig plugin signs the reply if it has taken the request's signature off. One that is still
	// there has been verified by the listener alone.
	if signature := o.request.IsTsig(); signature != nil && o.w.TsigStatus() == nil {
		state := request.Request{W: o.w, Req: o.request}
		state.SizeAndDo(m)
		m.SetTsig(signature.Hdr.Name, signature.Algorithm, signature.Fudge, time.Now().Unix())
	}
	o.records += len(m.Answer)
	return o.w.WriteMsg(m)
}

// sendIfItFits sends a transfer as one message. It sends nothing, and reports false, if that is too long.
func (o *outgoing) sendIfItFits(answer xfr.Transfer) bool {
	for records, isAll := range answer.Parts(messageBytes) {
		m := o.newMessage(records)
		if !isAll || (m.Len() > o.room && len(records) > 1) {
			break
		}
		// A failed write means that the client has gone.
		_ = o.write(m)
		return true
	}
	return false
}

// stream sends a transfer in as many messages as it takes. After a failure, the connection is closed.
func (o *outgoing) stream(answer xfr.Transfer, patience time.Duration) error {
	// CoreDNS's listeners set no deadline for writes, but closing the connection ends one.
	dropped := make(chan struct{})
	drop := func() {
		_ = o.w.Close()
		close(dropped)
	}
	// The connection may carry further requests, whose replies start anew.
	defer o.w.TsigTimersOnly(false)

	for records := range answer.Parts(messageBytes) {
		m := o.newMessage(records)
		watchdog := time.AfterFunc(patience, drop)
		err := o.write(m)
		if !watchdog.Stop() {
			<-dropped
			return fmt.Errorf("the client has read nothing for %s", patience)
		}
		if err != nil {
			drop()
			return err
		}
		o.w.TsigTimersOnly(true)
	}
	return nil
}

package express

import (
	"net/netip"
	"runtime"
	"time"
	"unsafe"

	"github.com/miekg/dns"
	"golang.org/x/sys/unix"

	"github.com/waypost-dns/waypost/internal/express/wire"
)

const (
	// batchSize is the most datagrams that one system call reads.
	batchSize = 32

	// The buffers of a batch lie this much more than a power of two apart, so that their starts do not
	// all fall into one set of the processor's cache.
	cacheLineBytes = 64
	// requestStride has room for any datagram.
	requestStride = dns.MaxMsgSize + 1 + cacheLineBytes
	// replyStride has room for all replies that need no fragments. A larger reply is allocated.
	replyStride = 4096 + cacheLineBytes

	// timeSlice is the length of turn that a socket's thread asks for. In return for short turns, the
	// kernel lets it in at once. This has an effect from Linux 6.12 on.
	timeSlice = 100 * time.Microsecond
)

// mmsghdr is the kernel's struct of that name: one datagram of recvmmsg or sendmmsg.
type mmsghdr struct {
	unix.Msghdr
	length uint32
}

// An envelope is the addresses of one datagram, in the kernel's form. The reply uses the request's.
type envelope struct {
	// name is the client's address. The type is large enough for both families.
	name unix.RawSockaddrInet6
	// control is a control message with the address that was asked. Only a wildcard socket gets one.
	control [8]uint64
}

// attachTo points a header to the envelope's memory.
func (e *envelope) attachTo(header *unix.Msghdr) {
	header.Name = (*byte)(unsafe.Pointer(&e.name))
	header.Control = (*byte)(unsafe.Pointer(&e.control))
}

func (e *envelope) client() netip.AddrPort {
	// In both families the port is in the same place, in network byte order.
	port := wire.Uint16((*[2]byte)(unsafe.Pointer(&e.name.Port))[:], 0)
	if e.name.Family == unix.AF_INET {
		ipv4 := (*unix.RawSockaddrInet4)(unsafe.Pointer(&e.name))
		return netip.AddrPortFrom(netip.AddrFrom4(ipv4.Addr), port)
	}
	return netip.AddrPortFrom(netip.AddrFrom16(e.name.Addr).Unmap(), port)
}

// prepareReply changes the control message of a request into that of its reply. The reply then leaves
// from the address that was asked, by whatever interface the routes say. It returns that address, which
// is the socket's own if there is no control message.
func (e *envelope) prepareReply(header *unix.Msghdr, socketAddress netip.Addr) netip.Addr {
	if header.Controllen == 0 {
		return socketAddress
	}
	control := (*unix.Cmsghdr)(unsafe.Pointer(&e.control))
	data := unsafe.Add(unsafe.Pointer(control), unix.CmsgLen(0))
	if control.Level == unix.IPPROTO_IP {
		info := (*unix.Inet4Pktinfo)(data)
		info.Ifindex = 0
		return netip.AddrFrom4(info.Spec_dst)
	}

	info := (*unix.Inet6Pktinfo)(data)
	asked := netip.AddrFrom16(info.Addr).Unmap()
	// A link-local address means nothing without its interface.
	if !asked.IsLinkLocalUnicast() {
		info.Ifindex = 0
	}
	return asked
}

// A batch is all the memory of one socket's thread.
type batch struct {
	responder responder
	envelopes [batchSize]envelope

	requests       [batchSize]mmsghdr
	requestVectors [batchSize]unix.Iovec
	requestBytes   []byte

	replies      [batchSize]mmsghdr
	replyVectors [batchSize]unix.Iovec
	replyBytes   []byte
}

func newBatch() *batch {
	b := &batch{
		requestBytes: make([]byte, batchSize*requestStride),
		replyBytes:   make([]byte, batchSize*replyStride),
	}
	for i := range batchSize {
		b.requestVectors[i].Base = &b.requestBytes[i*requestStride]
		b.requestVectors[i].SetLen(dns.MaxMsgSize)
		b.requests[i].Iov = &b.requestVectors[i]
		b.requests[i].Iovlen = 1
		b.envelopes[i].attachTo(&b.requests[i].Msghdr)
		b.resetLengths(i)
	}
	return b
}

// resetLengths makes a request's header ready for the next read, since the kernel overwrites the room
// for the addresses with their lengths.
func (b *batch) resetLengths(i int) {
	b.requests[i].Namelen = unix.SizeofSockaddrInet6
	b.requests[i].SetControllen(int(unsafe.Sizeof(envelope{}.control)))
}

// setReply stores the reply number n, for the request that had a header.
func (b *batch) setReply(n int, header unix.Msghdr, reply []byte) {
	b.replyVectors[n].Base = &reply[0]
	b.replyVectors[n].SetLen(len(reply))
	header.Iov = &b.replyVectors[n]
	b.replies[n].Msghdr = header
}

func (s *batchSocket) serve(l *Listener) {
	// The thread is never unlocked, so it ends with the goroutine, and nothing else gets its settings.
	runtime.LockOSThread()
	askForShortTimeSlices()

	b := newBatch()
	for !l.closing.Load() {
		count, errno := s.receive(b)
		if errno == 0 {
			s.send(s.answerBatch(l, b, count))
		} else if errno != unix.EINTR {
			// The kernel is short of memory, which may come free.
			time.Sleep(time.Millisecond)
		}
		b.responder.rest()
	}
}

// askForShortTimeSlices does what it can for the calling thread. All works without it, too.
func askForShortTimeSlices() {
	attributes, err := unix.SchedGetAttr(0, 0)
	if err == nil && attributes.Policy == unix.SCHED_NORMAL {
		attributes.Runtime = uint64(timeSlice)
		_ = unix.SchedSetAttr(0, attributes, 0)
	}
}

// receive waits for a request, and reads it with all the others that are there, up to batchSize.
func (s *batchSocket) receive(b *batch) (count int, errno unix.Errno) {
	n, _, errno := unix.Syscall6(unix.SYS_RECVMMSG, uintptr(s.fd),
		uintptr(unsafe.Pointer(&b.requests[0])), batchSize, unix.MSG_WAITFORONE, 0, 0)
	return int(n), errno
}

// answerBatch deals with the first count requests of a batch, and returns the replies that are ready.
// The other requests have gone to the chain, or get no reply.
func (s *batchSocket) answerBatch(l *Listener, b *batch, count int) []mmsghdr {
	site := l.site.Load()
	from := arrival{time: time.Now()}
	ready := 0
	for i := range count {
		header := b.requests[i].Msghdr
		datagram := b.requestBytes[i*requestStride:][:b.requests[i].length]
		b.resetLengths(i)
		// A socket that has been stopped reads empty datagrams from nobody.
		if header.Namelen == 0 {
			continue
		}

		addresses := &b.envelopes[i]
		message, client := site.Balancers.unwrap(datagram, addresses.client())
		from.client = client
		local := netip.AddrPortFrom(addresses.prepareReply(&header, s.local.Addr()), s.local.Port())

		memory := b.replyBytes[i*replyStride:][:0:replyStride]
		reply := b.responder.answer(site.Routes, message, memory, &from)
		if reply == nil {
			l.passToChain(site, message, local, client, s.lateSender(*addresses, header))
			continue
		}
		if allowed := site.Rate.filter(reply, b.responder.result.Pattern, client.Addr(), from.time); allowed != nil {
			b.setReply(ready, header, allowed)
			ready++
		}
	}
	return b.replies[:ready]
}

// send writes replies, and skips any that cannot go. It never blocks, so Go's scheduler need not be told
// of the system call.
func (s *batchSocket) send(replies []mmsghdr) {
	for len(replies) > 0 {
		sent, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(s.fd),
			uintptr(unsafe.Pointer(&replies[0])), uintptr(len(replies)), unix.MSG_DONTWAIT, 0, 0)
		if errno != 0 {
			sent = 1
		}
		replies = replies[sent:]
	}
}

// lateSender returns the function that sends a reply from the chain. It has its own copy of the
// addresses, since the batch will have moved on by then.
func (s *batchSocket) lateSender(addresses envelope, header unix.Msghdr) func([]byte) error {
	return func(reply []byte) error {
		vector := unix.Iovec{Base: unsafe.SliceData(reply)}
		vector.SetLen(len(reply))
		datagram := mmsghdr{Msghdr: header}
		datagram.Iov = &vector
		addresses.attachTo(&datagram.Msghdr)

		if len(reply) >= wire.HeaderSize && wire.Opcode(reply) == dns.OpcodeUpdate {
			s.sendTogether(datagram)
		} else {
			s.send([]mmsghdr{datagram})
		}
		return nil
	}
}

// sendTogether lets the replies to the updates of one commit leave in one system call. The first to come
// gives way to the others, and then sends for all.
func (s *batchSocket) sendTogether(reply mmsghdr) {
	s.mu.Lock()
	s.pendingReplies = append(s.pendingReplies, reply)
	isFirst := len(s.pendingReplies) == 1
	s.mu.Unlock()
	if !isFirst {
		return
	}

	runtime.Gosched()
	s.mu.Lock()
	all := s.pendingReplies
	s.pendingReplies = nil
	s.mu.Unlock()
	s.send(all)
}

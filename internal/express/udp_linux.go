package express

import (
	"net/netip"
	"runtime"
	"time"
	"unsafe"

	"github.com/miekg/dns"
	"golang.org/x/sys/unix"
)

const (
	batchSize = 32
	// inStride holds any datagram, and keeps the starts of two out of one set of the cache.
	inStride = dns.MaxMsgSize + 1 + 64
	// outStride holds all replies that need no fragments. A larger one is allocated.
	outStride = 4096 + 64
	// slice asks the kernel to let the thread in at once, in return for short turns. It has an
	// effect from Linux 6.12 on.
	slice = 100 * time.Microsecond
)

type mmsghdr struct {
	unix.Msghdr
	length uint32
}

// An envelope is the addresses of one datagram, in the kernel's form.
type envelope struct {
	name    unix.RawSockaddrInet6 // which is large enough for both families
	control [8]uint64             // the address that was asked, on a wildcard socket
}

// A batch is the memory of one socket's thread.
type batch struct {
	responder
	in, out             [batchSize]mmsghdr
	inVector, outVector [batchSize]unix.Iovec
	envelopes           [batchSize]envelope
	inBytes, outBytes   []byte
}

func newBatch() *batch {
	b := &batch{inBytes: make([]byte, batchSize*inStride), outBytes: make([]byte, batchSize*outStride)}
	for i := range batchSize {
		b.inVector[i].Base = &b.inBytes[i*inStride]
		b.inVector[i].SetLen(dns.MaxMsgSize)
		e := &b.envelopes[i]
		b.in[i].Msghdr = unix.Msghdr{Name: (*byte)(unsafe.Pointer(&e.name)), Iov: &b.inVector[i], Iovlen: 1, Control: (*byte)(unsafe.Pointer(&e.control))}
		b.ready(i)
	}
	return b
}

func (b *batch) ready(i int) {
	b.in[i].Namelen = unix.SizeofSockaddrInet6
	b.in[i].SetControllen(int(unsafe.Sizeof(envelope{}.control)))
}

func (s *batchSocket) serve(l *Listener) {
	runtime.LockOSThread() // and the thread ends with the goroutine
	if attributes, err := unix.SchedGetAttr(0, 0); err == nil && attributes.Policy == unix.SCHED_NORMAL {
		attributes.Runtime = uint64(slice)
		_ = unix.SchedSetAttr(0, attributes, 0) // it is only a wish
	}
	for b := newBatch(); !l.closing.Load(); b.flush() {
		n, _, errno := unix.Syscall6(unix.SYS_RECVMMSG, uintptr(s.fd), uintptr(unsafe.Pointer(&b.in[0])), batchSize, unix.MSG_WAITFORONE, 0, 0)
		if errno == 0 {
			s.send(b.out[:s.answer(l, b, int(n))])
		} else if errno != unix.EINTR {
			time.Sleep(time.Millisecond) // for memory to come free
		}
	}
}

// answer returns how many replies there are to send.
func (s *batchSocket) answer(l *Listener, b *batch, count int) (replies int) {
	site, from := l.Site.Load(), arrival{time: time.Now()}
	for i := range count {
		e, header := &b.envelopes[i], b.in[i].Msghdr
		message := b.inBytes[i*inStride:][:b.in[i].length]
		b.ready(i)
		if header.Namelen == 0 { // the socket is shut
			continue
		}
		from.client = e.client()
		local := netip.AddrPortFrom(e.turn(&header, s.local.Addr()), s.local.Port())
		reply := b.direct(site.Routes, message, b.outBytes[i*outStride:][:0:outStride], &from)
		if reply == nil {
			l.datagram(site, message, local, from.client, s.sender(*e, header))
		} else if reply = site.Rate.filter(reply, from.client.Addr(), from.time); reply != nil {
			b.outVector[replies].Base = &reply[0]
			b.outVector[replies].SetLen(len(reply))
			header.Iov = &b.outVector[replies]
			b.out[replies].Msghdr = header
			replies++
		}
	}
	return replies
}

// send skips a reply that cannot go. It never blocks, so the scheduler need not know of it.
func (s *batchSocket) send(replies []mmsghdr) {
	for len(replies) > 0 {
		n, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(s.fd), uintptr(unsafe.Pointer(&replies[0])), uintptr(len(replies)), unix.MSG_DONTWAIT, 0, 0)
		if errno != 0 {
			n = 1
		}
		replies = replies[n:]
	}
}

// sender is for a reply that comes when the batch has moved on.
func (s *batchSocket) sender(e envelope, header unix.Msghdr) func([]byte) error {
	return func(reply []byte) error {
		vector := unix.Iovec{Base: unsafe.SliceData(reply)}
		vector.SetLen(len(reply))
		own := mmsghdr{Msghdr: header}
		own.Name, own.Control, own.Iov = (*byte)(unsafe.Pointer(&e.name)), (*byte)(unsafe.Pointer(&e.control)), &vector
		if len(reply) > 2 && reply[2]>>3&0xf == dns.OpcodeUpdate {
			s.sendSoon(own)
		} else {
			s.send([]mmsghdr{own})
		}
		return nil
	}
}

// sendSoon lets the replies to the updates of one commit leave together. The first to come
// gives way to the others, and sends for all.
func (s *batchSocket) sendSoon(reply mmsghdr) {
	s.mu.Lock()
	s.late = append(s.late, reply)
	first := len(s.late) == 1
	s.mu.Unlock()
	if first {
		runtime.Gosched()
		s.mu.Lock()
		all := s.late
		s.late = nil
		s.mu.Unlock()
		s.send(all)
	}
}

func (e *envelope) client() netip.AddrPort {
	port := be.Uint16((*[2]byte)(unsafe.Pointer(&e.name.Port))[:])
	if e.name.Family == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4((*unix.RawSockaddrInet4)(unsafe.Pointer(&e.name)).Addr), port)
	}
	return netip.AddrPortFrom(netip.AddrFrom16(e.name.Addr).Unmap(), port)
}

// turn makes the control message of a request that of its reply, which then leaves from the
// address that was asked, by whatever interface the routes say. It returns that address.
func (e *envelope) turn(header *unix.Msghdr, bound netip.Addr) netip.Addr {
	if header.Controllen == 0 {
		return bound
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
	if !asked.IsLinkLocalUnicast() {
		info.Ifindex = 0
	}
	return asked
}

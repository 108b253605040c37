package express

import (
	"hash/maphash"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/express/wire"
)

const (
	// DefaultSlip lets a client whose address is being forged get through over TCP.
	DefaultSlip = 2
	// rateSlots is how many kinds of reply are told apart at one time. They take 8 MiB.
	rateSlots = 1 << 20
	// tagBits of a slot say whose it is. The rest is a time, in microseconds, that comes round in 4 years.
	tagBits = 16

	ipv4Bits, ipv6Bits = 24, 56
)

// RateLimit keeps a listener from flooding the owner of a forged address. Replies count
// together if they go to one network and say the same.
type RateLimit struct {
	PerSecond int
	// Slip is how many replies over the rate go for one that is sent empty and truncated. With
	// 0 none is.
	Slip   int
	Exempt []netip.Prefix

	seed  maphash.Seed
	epoch time.Time
	// A slot has the time at which its replies so far are paid for.
	slots []atomic.Uint64
	over  atomic.Uint64
}

// NewRateLimit returns a limit that knows nobody.
func NewRateLimit(perSecond, slip int, exempt []netip.Prefix) *RateLimit {
	return &RateLimit{PerSecond: perSecond, Slip: slip, Exempt: exempt, seed: maphash.MakeSeed(), epoch: time.Now(), slots: make([]atomic.Uint64, rateSlots)}
}

// filter returns what to send in place of a reply, which it may overwrite, or nil.
func (l *RateLimit) filter(reply []byte, client netip.Addr, now time.Time) []byte {
	if l == nil || len(reply) < wire.HeaderSize || slices.ContainsFunc(l.Exempt, func(p netip.Prefix) bool { return p.Contains(client) }) {
		return reply
	}
	var buf [16 + 3 + 255]byte
	key, questionEnd := appendKind(appendNetwork(buf[:0], client), reply)
	if l.allows(maphash.Bytes(l.seed, key), now) {
		return reply
	}
	// A strict turn could always fall on the same one of two alternating clients.
	if l.Slip == 0 || maphash.Comparable(l.seed, l.over.Add(1))%uint64(l.Slip) != 0 {
		dropped.Inc()
		return nil
	}
	slipped.Inc()
	be.PutUint16(reply[2:], be.Uint16(reply[2:])|wire.FlagTruncated)
	clear(reply[6:wire.HeaderSize])
	return reply[:questionEnd]
}

// allows may lose a count to another thread, which does no harm.
func (l *RateLimit) allows(hash uint64, now time.Time) bool {
	const second = uint64(time.Second / time.Microsecond)
	slot, tag := &l.slots[hash%rateSlots], hash>>(64-tagBits)
	at := uint64(max(0, now.Sub(l.epoch).Microseconds())) % (1 << (64 - tagBits - 1))
	paid := at
	if old := slot.Load(); old%(1<<tagBits) == tag && old>>tagBits <= at+2*second {
		paid = max(at, old>>tagBits)
	}
	paid += second / uint64(l.PerSecond)
	if paid > at+second {
		return false
	}
	slot.Store(paid<<tagBits | tag)
	return true
}

func appendNetwork(key []byte, client netip.Addr) []byte {
	address := client.As16()
	if client.Is4() {
		return append(key, address[:12+ipv4Bits/8]...)
	}
	return append(key, address[:ipv6Bits/8]...)
}

// appendKind appends what a reply says. For an answer that is its question. For a denial or a
// referral it is the zone, so that random names gain nothing. All errors are of one kind.
func appendKind(key, reply []byte) (_ []byte, questionEnd int) {
	code, network := reply[3]&0xf, len(key)
	if be.Uint16(reply[4:]) != 1 {
		clear(reply[4:6])
		return key, wire.HeaderSize
	}
	key, questionEnd = appendName(append(key, code), reply, wire.HeaderSize)
	questionEnd = min(questionEnd+4, len(reply))
	switch {
	case code != dns.RcodeSuccess && code != dns.RcodeNameError:
		key = key[:network]
	case be.Uint16(reply[6:]) == 0 && be.Uint16(reply[8:]) > 0:
		key, _ = appendName(key[:network+1], reply, questionEnd)
	default:
		key = append(key, reply[questionEnd-4:questionEnd-2]...)
	}
	return key, questionEnd
}

// appendName appends a name of a message in lower case. End is for one that has no pointer.
func appendName(key, message []byte, at int) (_ []byte, end int) {
	for steps := 0; at < len(message) && message[at] != 0 && steps < 255; steps++ {
		if length := int(message[at]); length >= 0xc0 && at+1 < len(message) {
			at = int(be.Uint16(message[at:]) & 0x3fff)
		} else {
			for _, c := range message[at:min(len(message), at+1+length)] {
				key = append(key, c|0x20) // which also joins a few bytes that are no letters
			}
			at += 1 + length
		}
	}
	return key, at + 1
}

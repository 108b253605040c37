package express

import (
	"hash/maphash"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/express/wire"
	"github.com/waypost-dns/waypost/internal/zone"
)

// DefaultSlip lets a client whose address is being forged get through over TCP.
const DefaultSlip = 2

const (
	// rateSlots is how many kinds of reply are told apart at one time. They take 8 MiB.
	rateSlots = 1 << 20

	// The low tagBits of a slot are a part of the hash, and say which kind of reply has it. The rest
	// is a time in microseconds.
	tagBits = 16
	tagMask = 1<<tagBits - 1
	// clockPeriod is when that time comes round, after about four years. It leaves one bit spare, so
	// that a time a little ahead of the clock still fits.
	clockPeriod = 1 << (64 - tagBits - 1)
	oneSecond   = uint64(time.Second / time.Microsecond)

	// Clients count together if their addresses share so many bits.
	ipv4NetworkBits = 24
	ipv6NetworkBits = 56

	maxNameBytes = 255
	// maxKindBytes has room for an address, an rcode, a type, a star and a name.
	maxKindBytes = 16 + 1 + 2 + 1 + maxNameBytes
)

// RateLimit keeps a listener from flooding the owner of a forged address. Replies are of one kind, and
// count together, if they go to one network and say the same. It is safe for concurrent use.
type RateLimit struct {
	PerSecond int
	// Of the replies over the rate, one in Slip is sent empty and truncated. With 0, none is.
	Slip   int
	Exempt []netip.Prefix

	seed  maphash.Seed
	epoch time.Time
	// Each reply uses up a share of a second. A slot has the time up to which its kind has used up its
	// allowance, and that time may be at most a second ahead.
	slots     []atomic.Uint64
	overLimit atomic.Uint64
}

// NewRateLimit returns a limit that has seen no replies.
func NewRateLimit(perSecond, slip int, exempt []netip.Prefix) *RateLimit {
	return &RateLimit{
		PerSecond: perSecond,
		Slip:      slip,
		Exempt:    exempt,
		seed:      maphash.MakeSeed(),
		epoch:     time.Now(),
		slots:     make([]atomic.Uint64, rateSlots),
	}
}

// filter returns what to send in place of a reply, or nil for nothing. It may overwrite the reply. The
// pattern is that of the reply's zone.Result. A nil RateLimit lets everything through.
func (l *RateLimit) filter(reply []byte, pattern zone.Name, client netip.Addr, now time.Time) []byte {
	if l == nil || len(reply) < wire.HeaderSize || l.isExempt(client) {
		return reply
	}
	var memory [maxKindBytes]byte
	kind, questionEnd := appendMeaning(appendNetwork(memory[:0], client), reply, pattern)
	if l.takeAllowance(maphash.Bytes(l.seed, kind), now) {
		return reply
	}
	if !l.slipsThrough() {
		droppedReplies.Inc()
		return nil
	}

	slippedReplies.Inc()
	return wire.Truncate(reply, questionEnd)
}

func (l *RateLimit) isExempt(client netip.Addr) bool {
	return slices.ContainsFunc(l.Exempt, func(network netip.Prefix) bool { return network.Contains(client) })
}

// slipsThrough decides at random whether a reply over the rate is sent truncated. Taking strict turns
// could always favour the same one of two alternating clients.
func (l *RateLimit) slipsThrough() bool {
	return l.Slip > 0 && maphash.Comparable(l.seed, l.overLimit.Add(1))%uint64(l.Slip) == 0
}

// takeAllowance reports whether the kind of reply with a hash is within its rate, and if so counts one
// reply. It may lose a count to another thread, which does no harm.
func (l *RateLimit) takeAllowance(hash uint64, now time.Time) bool {
	slot := &l.slots[hash%rateSlots]
	tag := hash >> (64 - tagBits)
	clock := uint64(max(0, now.Sub(l.epoch).Microseconds())) % clockPeriod

	usedUntil := clock
	stored := slot.Load()
	storedTime := stored >> tagBits
	// A time far ahead is from before the clock came round.
	if stored&tagMask == tag && storedTime <= clock+2*oneSecond {
		usedUntil = max(clock, storedTime)
	}

	usedUntil += oneSecond / uint64(l.PerSecond)
	if usedUntil > clock+oneSecond {
		return false
	}
	slot.Store(usedUntil<<tagBits | tag)
	return true
}

// appendNetwork appends the part of a client's address that counts.
func appendNetwork(kind []byte, client netip.Addr) []byte {
	address := client.As16()
	if client.Is4() {
		const mappedPrefixBytes = 12
		return append(kind, address[:mappedPrefixBytes+ipv4NetworkBits/8]...)
	}
	return append(kind, address[:ipv6NetworkBits/8]...)
}

// appendMeaning appends what a reply says, and also returns where its question ends.
//
// For an answer, that is the question, with the wildcard in place of a name that has a pattern. For a denial
// or a referral it is the zone. So random names gain nothing. All errors are of one kind, and append nothing.
func appendMeaning(kind, reply []byte, pattern zone.Name) (_ []byte, questionEnd int) {
	if wire.Uint16(reply, wire.OffsetQuestions) != 1 {
		// If this reply slips through, it is cut after its header, which must then count no question.
		wire.PutUint16(reply, wire.OffsetQuestions, 0)
		return kind, wire.HeaderSize
	}

	rcode := wire.Rcode(reply)
	withoutMeaning := kind
	kind = append(kind, byte(rcode))
	withName, nameEnd := appendName(kind, reply, wire.HeaderSize)
	questionEnd = min(nameEnd+wire.TypeAndClassSize, len(reply))

	switch {
	case rcode != dns.RcodeSuccess && rcode != dns.RcodeNameError:
		return withoutMeaning, questionEnd
	case wire.Uint16(reply, wire.OffsetAnswers) == 0 && wire.Uint16(reply, wire.OffsetAuthority) > 0:
		// The owner of the first authority record follows the question.
		withZone, _ := appendName(kind, reply, questionEnd)
		return withZone, questionEnd
	case pattern != "":
		withName = pattern.AppendLower(append(kind, '*'))
	}
	qtype := reply[questionEnd-wire.TypeAndClassSize:][:2]
	return append(withName, qtype...), questionEnd
}

// appendName appends the name at an offset of a message, in lower case. The end that it returns is
// right only for a name that has no pointer.
func appendName(kind, message []byte, offset int) (_ []byte, end int) {
	const (
		// Setting this bit also makes a few other bytes equal, which only joins some rare kinds.
		lowerCaseBit = 0x20
		pointerByte  = wire.PointerMark >> 8
	)
	// The bound ends a loop of pointers.
	for range maxNameBytes {
		if offset >= len(message) || message[offset] == 0 {
			break
		}
		length := int(message[offset])
		if length >= pointerByte && offset+1 < len(message) {
			offset = int(wire.Uint16(message, offset) & wire.MaxPointer)
			continue
		}
		for _, c := range message[offset:min(len(message), offset+1+length)] {
			kind = append(kind, c|lowerCaseBit)
		}
		offset += 1 + length
	}
	return kind, offset + 1
}

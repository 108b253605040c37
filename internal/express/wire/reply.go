package wire

import (
	"encoding/binary"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// maxTargets bounds the search for a name to point to.
	maxTargets = 512
	// dataLengthSize is the length of a record's RDLENGTH.
	dataLengthSize = 2
)

// Packer writes replies, one at a time. The zero value is ready for use.
type Packer struct {
	out   []byte
	room  int
	qname zone.Name
	// targets stays empty until a name other than the query's is written.
	targets []target
	// records is the memory for the data of one RRset, in the order in which it is written.
	records []string
}

// A target is a name, or the end of one, that the reply has already. Later names can point to it.
type target struct {
	name   zone.Name
	offset int
}

// Pack writes the reply to a query into the memory of out, or into new memory if that is too small.
//
// It shortens a reply as the chain does. Additional records that are not glue go together or not at
// all. Of any other records, those that fit are sent with TC.
func (p *Packer) Pack(out []byte, q *Query, result *zone.Result) []byte {
	p.out = out[:0]
	p.out = append(p.out, q.headerAndQuestion...)
	p.qname = q.Name
	p.room = q.Room
	if q.opt != nil {
		p.room -= emptyOPTSize
	}

	flags := Uint16(p.out, OffsetFlags) & (flagRecursionDesired | flagCheckingDisabled)
	flags |= FlagResponse | uint16(result.Rcode)
	if result.Authoritative {
		flags |= FlagAuthoritative
	}
	if !p.appendSections(result) {
		flags |= FlagTruncated
	}
	PutUint16(p.out, OffsetFlags, flags)
	if q.opt != nil {
		p.appendOPT(q)
	}

	// The names point into a snapshot, which must not be kept alive.
	clear(p.targets)
	p.targets = p.targets[:0]
	return p.out
}

// appendSections writes the three sections and their counts. It reports false if the reply is truncated.
func (p *Packer) appendSections(result *zone.Result) (complete bool) {
	PutUint16(p.out, OffsetAdditional, 0)
	if !p.appendSection(result.Answer, OffsetAnswers) || !p.appendSection(result.Authority, OffsetAuthority) {
		return false
	}

	start := len(p.out)
	if p.appendSection(result.Additional, OffsetAdditional) {
		return true
	}
	if result.Referral {
		return false
	}
	p.out = p.out[:start]
	PutUint16(p.out, OffsetAdditional, 0)
	return true
}

// appendOPT writes an OPT record with no options. Of the client's flags, it has only DO.
func (p *Packer) appendOPT(q *Query) {
	start := len(p.out)
	p.out = append(p.out, make([]byte, emptyOPTSize)...)
	opt := p.out[start:]
	PutUint16(opt, optType, dns.TypeOPT)
	PutUint16(opt, optPayloadSize, uint16(q.ownSize))
	PutUint16(opt, optFlags, Uint16(q.opt, optFlags)&optFlagDNSSECOK)
	PutUint16(p.out, OffsetAdditional, Uint16(p.out, OffsetAdditional)+1)
}

// Truncate makes a reply into one that says only "ask again over TCP". It keeps the question, which ends at
// an offset, and a final OPT record that has no options.
func Truncate(reply []byte, questionEnd int) []byte {
	last := reply[max(questionEnd, len(reply)-emptyOPTSize):]
	keepsOPT := Uint16(reply, OffsetAdditional) > 0 && isPlainOPT(last, &Options{})

	PutUint16(reply, OffsetFlags, Uint16(reply, OffsetFlags)|FlagTruncated)
	clear(reply[OffsetAnswers:HeaderSize])
	if !keepsOPT {
		return reply[:questionEnd]
	}
	PutUint16(reply, OffsetAdditional, 1)
	return append(reply[:questionEnd], last...)
}

// appendSection writes as many records as fit, and puts their count into the header at countOffset.
// It reports whether they all fit.
func (p *Packer) appendSection(sets []zone.RRset, countOffset int) (complete bool) {
	var count uint16
	for i := range sets {
		p.records = sets[i].AppendShuffled(p.records[:0])
		written := p.appendRecords(&sets[i], p.records)
		clear(p.records) // The data points into a snapshot, which must not be kept alive.
		count += uint16(written)
		if written < len(p.records) {
			PutUint16(p.out, countOffset, count)
			return false
		}
	}
	PutUint16(p.out, countOffset, count)
	return true
}

// appendRecords writes as many records of a set as fit, given their RDATA, and counts them.
func (p *Packer) appendRecords(set *zone.RRset, records []string) (written int) {
	for i, data := range records {
		start := len(p.out)
		p.appendName(set.Owner, true)
		p.out = binary.BigEndian.AppendUint64(p.out, typeClassAndTTL(set))
		p.appendData(set.Type, data)
		if len(p.out) > p.room {
			p.out = p.out[:start]
			return i
		}
	}
	return len(records)
}

// typeClassAndTTL returns the eight bytes that follow a record's owner, as one number.
func typeClassAndTTL(set *zone.RRset) uint64 {
	return uint64(set.Type)<<48 | dns.ClassINET<<32 | uint64(set.TTL)
}

// appendData writes a record's RDLENGTH and RDATA.
func (p *Packer) appendData(rrtype uint16, data string) {
	start := len(p.out)
	p.out = binary.BigEndian.AppendUint16(p.out, uint16(len(data)))
	namesStart, namesEnd := zone.NameSpan(rrtype, data)
	if namesEnd-namesStart <= len(zone.Root) {
		p.out = append(p.out, data...)
		return
	}

	compress := mayCompressNames(rrtype)
	p.out = append(p.out, data[:namesStart]...)
	names := data[namesStart:namesEnd]
	for names != "" {
		// Stored data has been checked, so it has whole names.
		name, rest, _ := zone.CutName(names)
		p.appendName(name, compress)
		names = rest
	}
	p.out = append(p.out, data[namesEnd:]...)
	PutUint16(p.out, start, uint16(len(p.out)-start-dataLengthSize))
}

// mayCompressNames reports whether the names in a type's data may be pointers (RFC 3597, section 4).
func mayCompressNames(rrtype uint16) bool {
	switch rrtype {
	case dns.TypeNS, dns.TypeCNAME, dns.TypeSOA, dns.TypePTR, dns.TypeMX,
		dns.TypeMB, dns.TypeMD, dns.TypeMF, dns.TypeMG, dns.TypeMR, dns.TypeMINFO:
		return true
	}
	return false
}

// appendName writes a name, and notes it as a target for later ones. It points only to a name in the
// same case, so that each name keeps its own.
func (p *Packer) appendName(name zone.Name, compress bool) {
	if compress && name == p.qname && name != zone.Root {
		p.appendPointer(HeaderSize)
		return
	}
	if len(p.targets) == 0 {
		for suffix := p.qname; suffix != zone.Root; suffix = suffix.Parent() {
			p.targets = append(p.targets, target{name: suffix, offset: HeaderSize + len(p.qname) - len(suffix)})
		}
	}

	// Labels are written one by one until the reply has the rest of the name already.
	for name != zone.Root {
		offset, found := p.findTarget(name)
		if found && compress {
			p.appendPointer(offset)
			return
		}
		if found {
			break
		}
		if len(p.out) <= MaxPointer && len(p.targets) < maxTargets {
			p.targets = append(p.targets, target{name: name, offset: len(p.out)})
		}
		firstLabel := name[:1+int(name[0])]
		p.out = append(p.out, firstLabel...)
		name = name.Parent()
	}
	p.out = append(p.out, name...)
}

func (p *Packer) appendPointer(offset int) {
	p.out = binary.BigEndian.AppendUint16(p.out, PointerMark|uint16(offset))
}

func (p *Packer) findTarget(name zone.Name) (offset int, found bool) {
	for _, t := range p.targets {
		if t.name == name {
			return t.offset, true
		}
	}
	return 0, false
}

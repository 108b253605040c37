package wire

import (
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	pointer    = 0xc000
	maxPointer = 0x3fff
	// maxTargets bounds the search for a name to point to.
	maxTargets = 512
)

// Packer writes replies. The zero value is ready for use.
type Packer struct {
	out     []byte
	room    int
	qname   zone.Name
	targets []target // empty until a name other than the query's needs them
}

// A target is a name, or the end of one, that the reply has already.
type target struct {
	name zone.Name
	at   int
}

// Pack writes a reply into the memory of out, or into more if need be.
//
// As in the chain, additional records that are not glue go together or not at all. Of the
// others, those that fit come with TC.
func (p *Packer) Pack(out []byte, q *Query, r *zone.Result) []byte {
	p.out, p.room, p.qname = out[:0], q.Room, q.Name
	p.out = append(p.out, q.message...)
	if q.opt != nil {
		p.room -= optSize
	}
	flags := be.Uint16(q.message[2:])&(flagRecursion|flagUnchecked) | FlagResponse | uint16(r.Rcode)
	if r.Authoritative {
		flags |= FlagAuthoritative
	}
	var counts [3]uint16
	for i, sets := range [...][]zone.RRset{r.Answer, r.Authority, r.Additional} {
		start, whole := len(p.out), false
		counts[i], whole = p.section(sets)
		if !whole && i == 2 && !r.Referral {
			p.out, counts[i] = p.out[:start], 0
		} else if !whole {
			flags |= FlagTruncated
			break
		}
	}
	if q.opt != nil { // with the client's size and flags, as CoreDNS has it
		p.out = append(append(p.out, q.opt[:8]...), 0, 0, 0)
		counts[2]++
	}
	be.PutUint16(p.out[2:], flags)
	for i, n := range counts {
		be.PutUint16(p.out[6+2*i:], n)
	}
	clear(p.targets) // or they would keep an old snapshot alive
	p.targets = p.targets[:0]
	return p.out
}

func (p *Packer) section(sets []zone.RRset) (count uint16, whole bool) {
	for i := range sets {
		set := &sets[i]
		for packed := set.Packed(); packed != ""; count++ {
			start, end := len(p.out), 2+int(packed[0])<<8+int(packed[1])
			p.name(set.Owner, true)
			p.out = be.AppendUint64(p.out, uint64(set.Type)<<48|dns.ClassINET<<32|uint64(set.TTL))
			p.data(set.Type, packed[:end])
			packed = packed[end:]
			if len(p.out) > p.room {
				p.out = p.out[:start]
				return count, false
			}
		}
	}
	return count, true
}

// data takes RDLENGTH and RDATA.
func (p *Packer) data(rrtype uint16, packed string) {
	data := packed[2:]
	from, to := zone.NameSpan(rrtype, data)
	if to-from <= len(zone.Root) {
		p.out = append(p.out, packed...)
		return
	}
	var compress bool
	switch rrtype { // RFC 3597, section 4
	case dns.TypeNS, dns.TypeCNAME, dns.TypeSOA, dns.TypePTR, dns.TypeMX, dns.TypeMB, dns.TypeMD, dns.TypeMF, dns.TypeMG, dns.TypeMR, dns.TypeMINFO:
		compress = true
	}
	start := len(p.out)
	p.out = append(p.out, packed[:2+from]...)
	for names := data[from:to]; names != ""; {
		var name zone.Name
		name, names, _ = zone.CutName(names)
		p.name(name, compress)
	}
	p.out = append(p.out, data[to:]...)
	be.PutUint16(p.out[start:], uint16(len(p.out)-start-2))
}

// name points only to a name in the same case, so that each keeps its own.
func (p *Packer) name(name zone.Name, compress bool) {
	if compress && name == p.qname && name != zone.Root {
		p.out = be.AppendUint16(p.out, pointer|HeaderSize)
		return
	}
	if len(p.targets) == 0 {
		for rest := p.qname; rest != zone.Root; rest = rest.Parent() {
			p.targets = append(p.targets, target{rest, HeaderSize + len(p.qname) - len(rest)})
		}
	}
	for ; name != zone.Root; name = name.Parent() {
		at, found := p.find(name)
		if found && compress {
			p.out = be.AppendUint16(p.out, pointer|uint16(at))
			return
		}
		if found {
			break
		} else if len(p.out) <= maxPointer && len(p.targets) < maxTargets {
			p.targets = append(p.targets, target{name, len(p.out)})
		}
		p.out = append(p.out, name[:1+int(name[0])]...)
	}
	p.out = append(p.out, name...)
}

func (p *Packer) find(name zone.Name) (at int, found bool) {
	for _, t := range p.targets {
		if t.name == name {
			return t.at, true
		}
	}
	return 0, false
}

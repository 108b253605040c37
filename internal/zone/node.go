package zone

import (
	"iter"

	"github.com/miekg/dns"
)

// Node is the RRsets of one name.
type Node struct {
	// Owner is in lower case.
	Owner Name
	node  node
}

// RRsets yields the name's RRsets in the order of their types.
func (n Node) RRsets() iter.Seq[RRset] { return n.node.sets(n.Owner) }

// Get returns the RRset of a type, or an empty one.
func (n Node) Get(rrtype uint16) RRset { return n.node.get(n.Owner, rrtype) }

// Hides reports whether the node hides the names below it in the zone named origin. It does if it
// is a delegation or has a DNAME.
func (n Node) Hides(origin Name) bool { return n.node.hidesDescendants(len(n.Owner) == len(origin)) }

// A node is the stored form of the RRsets of one name. They are in slot order, and each is
//
//	type (2) | TTL (4) | data length (2) | spelling length (1) | spelling | data
//
// The spelling is the owner name, and is present only if that has capitals. Otherwise a node does
// not know its name, so equal nodes of different names can share memory. The methods that return
// RRsets take the owner to give to those that have no spelling.
type node string

// These are the offsets of the fields in each RRset of a node.
const (
	setTTLOffset         = 2
	setDataLenOffset     = 6
	setSpellingLenOffset = 8
	setSpellingOffset    = 9
)

// typicalNodeBytes is enough to put most nodes together on the stack.
const typicalNodeBytes = 512

// appendSet appends an RRset in the form in which a node has it.
func appendSet(dst []byte, s RRset) []byte {
	var spelling Name
	if s.Owner.hasUpper() {
		spelling = s.Owner
	}
	dst = be.AppendUint16(dst, s.Type)
	dst = be.AppendUint32(dst, s.TTL)
	dst = be.AppendUint16(dst, uint16(len(s.data)))
	dst = append(dst, byte(len(spelling)))
	dst = append(dst, spelling...)
	return append(dst, s.data...)
}

// cutFirst returns the first RRset of a node that is not empty, and the rest of the node.
func (n node) cutFirst(owner Name) (RRset, node) {
	s := string(n)
	dataStart := setSpellingOffset + int(s[setSpellingLenOffset])
	dataEnd := dataStart + int(u16(s[setDataLenOffset:]))
	if dataStart > setSpellingOffset {
		owner = Name(s[setSpellingOffset:dataStart])
	}
	return RRset{Owner: owner, Type: u16(s), TTL: u32(s[setTTLOffset:]), data: s[dataStart:dataEnd]}, n[dataEnd:]
}

// isWellFormed reports whether a node is made of whole RRsets.
func (n node) isWellFormed() bool {
	for rest := n; rest != ""; {
		if len(rest) < setSpellingOffset {
			return false
		}
		if len(rest) < setSpellingOffset+int(rest[setSpellingLenOffset])+int(u16(string(rest[setDataLenOffset:]))) {
			return false
		}
		var set RRset
		set, rest = rest.cutFirst("")
		if !isWellPacked(set.Type, set.data) {
			return false
		}
	}
	return true
}

// sets yields the RRsets in slot order.
func (n node) sets(owner Name) iter.Seq[RRset] {
	return func(yield func(RRset) bool) {
		rest := n
		for rest != "" {
			var s RRset
			s, rest = rest.cutFirst(owner)
			if !yield(s) {
				return
			}
		}
	}
}

// get returns the RRset of a type, or an empty one. Of RRSIG, it returns only the first set.
func (n node) get(owner Name, rrtype uint16) RRset {
	for s := range n.sets(owner) {
		if s.Type == rrtype {
			return s
		}
	}
	return RRset{Owner: owner, Type: rrtype}
}

func (n node) has(rrtype uint16) bool { return !n.get("", rrtype).Empty() }

// inSlot returns the RRset in a slot, or the zero RRset.
func (n node) inSlot(owner Name, at slot) RRset {
	_, set, _ := n.splitAt(owner, at)
	return set
}

// signatures returns the RRSIG records that cover a type, or the zero RRset.
func (n node) signatures(owner Name, covered uint16) RRset {
	_, set, _ := n.splitAt(owner, signaturesOf(covered))
	return set
}

// splitAt returns the RRset in a slot, and the parts of the node on either side of it. If the slot
// is empty, the RRset is zero, and the parts meet where it would belong.
func (n node) splitAt(owner Name, at slot) (node, RRset, node) {
	rest := n
	for rest != "" {
		before := n[:len(n)-len(rest)]
		set, after := rest.cutFirst(owner)
		if set.slot() == at {
			return before, set, after
		}
		if set.slot() > at {
			return before, RRset{}, rest
		}
		rest = after
	}
	return n, RRset{}, ""
}

// joinNode is the inverse of splitAt. It leaves out an RRset that is empty.
func joinNode(before node, set RRset, after node) node {
	if set.Empty() {
		return before + after
	}
	var buf [typicalNodeBytes]byte
	joined := append(buf[:0], before...)
	joined = appendSet(joined, set)
	joined = append(joined, after...)
	return node(joined)
}

// without returns the node with a slot emptied.
func (n node) without(at slot) node {
	before, _, after := n.splitAt("", at)
	return before + after
}

// isDelegation reports whether the node hands its name to another zone. The NS records of the apex
// do not.
func (n node) isDelegation(isApex bool) bool { return !isApex && n.has(dns.TypeNS) }

// hidesDescendants reports whether the node is a delegation or has a DNAME.
func (n node) hidesDescendants(isApex bool) bool {
	return n.has(dns.TypeDNAME) || n.isDelegation(isApex)
}

// size measures the node's records, given the length of their owner.
func (n node) size(ownerLen int) Size {
	// Of each record's header, the packed data has only the RDLENGTH.
	bytesNotStored := ownerLen + recordHeaderLen - rdlengthLen
	var size Size
	for s := range n.sets("") {
		count := s.Len()
		size.Records += count
		size.Bytes += len(s.data) + count*bytesNotStored
	}
	return size
}

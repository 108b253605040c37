package zone

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/miekg/dns"
)

// ErrDiffMismatch means that a difference was not made from this version of the zone.
var ErrDiffMismatch = errors.New("the change does not fit the zone")

// Txn makes a new version of a zone from a snapshot, which stays as it is. A transaction sees its
// own edits. To abandon it, drop it. Every name that is given to it must be within the zone.
//
// A Txn enforces only what the store needs. It is up to the caller to keep the zone proper DNS, with
// one SOA and with no CNAME beside other data.
type Txn struct {
	base *Snapshot
	// touched has the nodes that have been read or edited, by key.
	touched map[string]*touchedNode
	// inOrder has the same nodes. They stay sorted by key from one listing to the next, so that a large
	// transaction is not sorted again for each.
	inOrder []*touchedNode
	// result is what Snapshot returned last. Before that, it is the base.
	result *Snapshot
	// isOverlooked, unless it is nil, picks the RRsets that give way to all others.
	isOverlooked func(RRset) bool
}

// A touchedNode is a name that a transaction has read or edited. Its change leads from the base to
// the present.
type touchedNode struct {
	nodeChange
	inResult node // The node as Txn.result has it.
}

// Begin starts a transaction.
func (s *Snapshot) Begin() *Txn {
	return &Txn{base: s, touched: make(map[string]*touchedNode), result: s}
}

// Base returns the snapshot that the transaction started from.
func (t *Txn) Base() *Snapshot { return t.base }

// Overlook picks RRsets that only fill a name which would otherwise have none. From now on Get and RRsets
// take such a name for empty, and adding a record to it deletes the set. Nil ends that.
func (t *Txn) Overlook(isOverlooked func(RRset) bool) { t.isOverlooked = isOverlooked }

// overlookedSet returns the RRset of a node that Overlook has picked, or an empty one.
func (t *Txn) overlookedSet(n *touchedNode) RRset {
	if t.isOverlooked != nil {
		for set := range n.to.sets(n.owner) {
			if t.isOverlooked(set) {
				return set
			}
		}
	}
	return RRset{}
}

// visible returns a node as Get and RRsets see it.
func (t *Txn) visible(n *touchedNode) node {
	if !t.overlookedSet(n).Empty() {
		return ""
	}
	return n.to
}

// touch returns the transaction's own version of the node in which a name has a slot.
func (t *Txn) touch(name Name, at slot) *touchedNode {
	var buf [maxKeyLen]byte
	key := appendKeyFor(buf[:0], name, t.base.origin, at)
	if n := t.touched[string(key)]; n != nil {
		return n
	}

	n := &touchedNode{nodeChange: nodeChange{key: string(key), owner: name.Lower()}}
	n.from = t.base.names.get(n.key, nil)
	n.to = n.from
	n.inResult = n.from
	t.touched[n.key] = n
	t.inOrder = append(t.inOrder, n)
	return n
}

// touchToAdd is touch for a name that is to get records. It deletes the RRset that Overlook has picked there.
func (t *Txn) touchToAdd(name Name, at slot) *touchedNode {
	n := t.touch(name, at)
	if overlooked := t.overlookedSet(n); !overlooked.Empty() {
		n.to = n.to.without(overlooked.slot())
	}
	return n
}

// Touched counts the names that have been read or edited.
func (t *Txn) Touched() int { return len(t.touched) }

// Get returns the RRset stored at exactly this name, or an empty one.
func (t *Txn) Get(name Name, rrtype uint16) RRset {
	n := t.touch(name, slotOf(rrtype, ""))
	return t.visible(n).get(n.owner, rrtype)
}

// SOA returns the zone's SOA record as it is now.
func (t *Txn) SOA() Record { return t.Get(t.base.origin, dns.TypeSOA).First() }

// RRsets yields the RRsets that a name has now, without those of NSEC3. Edits during the loop do not
// show in it.
func (t *Txn) RRsets(name Name) iter.Seq[RRset] {
	n := t.touch(name, plainSlot)
	return t.visible(n).sets(n.owner)
}

// Signatures returns the RRSIG records that a name has for one type.
func (t *Txn) Signatures(name Name, covered uint16) RRset {
	n := t.touch(name, signaturesOf(covered))
	return n.to.signatures(n.owner, covered)
}

// Add adds a record, or replaces another spelling of it. The whole RRset takes the record's TTL and
// the spelling of its owner. Add fails only if the RRset would become too large.
func (t *Txn) Add(r Record) error {
	at := slotOf(r.Type, r.Data)
	n := t.touchToAdd(r.Owner, at)
	before, old, after := n.to.splitAt(n.owner, at)

	set := RRset{Owner: r.Owner, Type: r.Type, TTL: r.TTL, data: old.data}.With(r.Data)
	if err := set.checkSize(); err != nil {
		return fmt.Errorf("%s: %w", Describe(r.Owner, r.Type), err)
	}
	n.to = joinNode(before, set, after)
	return nil
}

// Replace makes a record the only one in its RRset.
func (t *Txn) Replace(r Record) error {
	t.DeleteRRset(r.Owner, r.Type)
	return t.Add(r)
}

// ReplaceRRset puts an RRset, which must not be empty, in the place of the one of its type. It fails only if
// the RRset is too large.
func (t *Txn) ReplaceRRset(set RRset) error {
	if err := set.checkSize(); err != nil {
		return fmt.Errorf("%s: %w", Describe(set.Owner, set.Type), err)
	}
	n := t.touchToAdd(set.Owner, set.slot())
	before, _, after := n.to.splitAt(n.owner, set.slot())
	n.to = joinNode(before, set, after)
	return nil
}

// Delete deletes a record whatever its TTL, and reports whether it was there.
func (t *Txn) Delete(r Record) bool {
	at := slotOf(r.Type, r.Data)
	n := t.touch(r.Owner, at)
	before, old, after := n.to.splitAt(n.owner, at)

	set := old.without(r.Data)
	if set == old {
		return false
	}
	n.to = joinNode(before, set, after)
	return true
}

// DeleteRRset deletes all records of a type at a name.
func (t *Txn) DeleteRRset(name Name, rrtype uint16) {
	n := t.touch(name, slotOf(rrtype, ""))
	for set := range n.to.sets(n.owner) { // RRSIG records can fill several slots.
		if set.Type == rrtype {
			n.to = n.to.without(set.slot())
		}
	}
}

// DeleteSignatures deletes the RRSIG records that a name has for one type.
func (t *Txn) DeleteSignatures(name Name, covered uint16) {
	n := t.touch(name, signaturesOf(covered))
	n.to = n.to.without(signaturesOf(covered))
}

// Apply replays a difference, including its new SOA. After an error, drop the transaction.
func (t *Txn) Apply(d Diff) error {
	if serial := t.SOA().Serial(); serial != d.From.Serial() {
		return fmt.Errorf("%w: it follows serial %d, not %d", ErrDiffMismatch, d.From.Serial(), serial)
	}
	if !d.To.Owner.Equal(t.base.origin) {
		return fmt.Errorf("%w: it is for %s", ErrDiffMismatch, d.To.Owner)
	}

	for _, r := range d.Deleted {
		if !t.allowedInDiff(r) || !t.Delete(r) {
			return fmt.Errorf("%w: cannot delete %s", ErrDiffMismatch, Describe(r.Owner, r.Type))
		}
	}
	for _, r := range d.Added {
		if !t.allowedInDiff(r) {
			return fmt.Errorf("%w: cannot add %s", ErrDiffMismatch, Describe(r.Owner, r.Type))
		}
		if err := t.Add(r); err != nil {
			return err
		}
	}
	return t.Replace(d.To)
}

// allowedInDiff reports whether a difference for this zone may list a record as deleted or added.
func (t *Txn) allowedInDiff(r Record) bool {
	return r.Type != dns.TypeSOA && r.Owner.Within(t.base.origin)
}

// Changed reports whether the zone now differs from the base. Edits that undo each other are no
// change.
func (t *Txn) Changed() bool {
	for _, n := range t.touched {
		if n.from != n.to {
			return true
		}
	}
	return false
}

// NameChange is what a transaction has done to one name.
type NameChange struct {
	// Owner is in lower case.
	Owner Name
	// Hashed is set if the change is to the name's NSEC3 records, which are kept apart from its others.
	Hashed bool
	From   Node
	To     Node
}

// Changes lists the names that differ from the base, in the order of Snapshot.RRsets.
func (t *Txn) Changes() []NameChange {
	changes := make([]NameChange, 0, len(t.inOrder))
	for _, n := range t.sorted() {
		if n.from != n.to {
			changes = append(changes, NameChange{
				Owner:  n.owner,
				Hashed: isHashed(n.key),
				From:   Node{Owner: n.owner, node: n.from},
				To:     Node{Owner: n.owner, node: n.to},
			})
		}
	}
	return changes
}

// Diff returns the net effect of the edits so far.
func (t *Txn) Diff() Diff {
	d := Diff{From: t.base.SOA(), To: t.SOA()}
	for i, n := range t.sorted() {
		if n.from != n.to {
			d.add(n.nodeChange)
		}
		if i == sampleNames {
			// Growing step by step would copy the records of a large change many times.
			rest := len(t.inOrder) / sampleNames
			d.Deleted = slices.Grow(d.Deleted, rest*len(d.Deleted))
			d.Added = slices.Grow(d.Added, rest*len(d.Added))
		}
	}
	return d
}

// sampleNames is from how many names Diff estimates the size of its result.
const sampleNames = 1000

// sorted returns the touched nodes, sorted by key.
func (t *Txn) sorted() []*touchedNode {
	slices.SortFunc(t.inOrder, func(a, b *touchedNode) int { return strings.Compare(a.key, b.key) })
	return t.inOrder
}

// Snapshot returns the zone with the edits so far. The transaction may go on, and a later call
// copies only the pages that were edited in between.
func (t *Txn) Snapshot() *Snapshot {
	var changes []nodeChange
	for i, n := range t.sorted() {
		if n.inResult == n.to {
			continue
		}
		if changes == nil {
			changes = make([]nodeChange, 0, len(t.inOrder)-i)
		}
		changes = append(changes, nodeChange{key: n.key, owner: n.owner, from: n.inResult, to: n.to})
		n.inResult = n.to
	}
	if changes != nil {
		t.result = t.result.with(changes)
	}
	return t.result
}

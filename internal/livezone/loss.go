package livezone

import (
	"fmt"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/zone"
)

// warnedLossPercent is the share of the records above which an edit gets a warning, if the zone has
// no MaxDelete.
const warnedLossPercent = 50

// A loss is how many of a zone's records an edit takes.
type loss struct {
	taken int
	total int
}

// exceeds reports whether the loss is more than a percentage of the records.
func (l loss) exceeds(percent float64) bool {
	// A single division rounds just as the parser of the percentage did, so the limit itself passes.
	return l.taken > 0 && 100*float64(l.taken)/float64(l.total) > percent
}

func (l loss) String() string { return fmt.Sprintf("%d of the zone's %d records", l.taken, l.total) }

// A census counts the records that a zone has to lose, whether they came from its file or from
// updates. It leaves out those that only follow from others: the SOA, all that a signer makes, and the
// wildcards of blocks.
type census struct {
	origin zone.Name
	blocks blocks.Index
	total  int
}

// takeCensus reads the whole of a zone, so it must not run on the write path.
func takeCensus(z *zone.Snapshot) *census {
	c := &census{origin: z.Origin(), blocks: blocks.IndexOf(z)}
	for set := range z.RRsets() {
		if c.counts(set) {
			c.total += set.Len()
		}
	}
	return c
}

func (c *census) counts(set zone.RRset) bool {
	return set.Type != dns.TypeSOA && !zone.SignerOwns(set.Owner, set.Type, c.origin) && !c.blocks.IsDerived(set)
}

// lossBy returns what a transaction takes from the zone.
func (c *census) lossBy(txn *zone.Txn) loss {
	taken := 0
	for _, change := range txn.Changes() {
		taken += c.takenFromName(change.From, change.To)
	}
	// Updates since the census may have brought some of the records that are taken.
	return loss{taken: taken, total: max(c.total, taken)}
}

// takenFromName returns by how many records the RRsets of one name have shrunk. So a record that is
// replaced by another of its type is not taken, and neither are those of a name that becomes an alias
// or stops being one.
func (c *census) takenFromName(before, after zone.Node) int {
	if (isAlias(before) || isAlias(after)) && c.hasRecords(after) {
		return 0
	}
	taken := 0
	for set := range before.RRsets() {
		if c.counts(set) {
			taken += max(0, set.Len()-after.Get(set.Type).Len())
		}
	}
	return taken
}

// hasRecords reports whether a name has any records that count.
func (c *census) hasRecords(node zone.Node) bool {
	for set := range node.RRsets() {
		if c.counts(set) {
			return true
		}
	}
	return false
}

func isAlias(node zone.Node) bool { return !node.Get(dns.TypeCNAME).Empty() }

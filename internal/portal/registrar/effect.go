package registrar

import (
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// checkEffect returns an error if an edit changes the answers of numbers that are not the actor's. An
// entry that comes or goes can do that, since it stands between them and a block or a wildcard.
func (z *Zone) checkEffect(a Actor, txn *zone.Txn) error {
	if a.ownsZone(z) {
		return nil
	}
	for _, change := range txn.Changes() {
		wasEntry := !numplan.EntryRecords(change.From, z.Origin).Empty()
		isEntry := !numplan.EntryRecords(change.To, z.Origin).Empty()
		if wasEntry == isEntry {
			continue
		}
		without := txn.Base()
		if wasEntry {
			without = txn.Snapshot()
		}
		top := z.topOfEffect(without, change.Owner)
		if top == "" {
			continue
		}
		if s, isNumber := z.Trees.Find(top); !isNumber || !a.reachesAllThatStartWith(s) {
			return Errorf(Spills, "the change would also change the answers of other numbers at and below %s", top)
		}
	}
	return nil
}

// topOfEffect returns the name at and below which other names get another answer if an entry is added to
// a version of the zone that lacks it. It returns "" if none does.
func (z *Zone) topOfEffect(without *zone.Snapshot, entry zone.Name) zone.Name {
	if z.Blocks {
		// A block is for the names below its prefix. A number ends the reach of a block around it.
		isBlock := numplan.IsBlockName(entry)
		prefix := entry
		if isBlock {
			prefix = entry.Parent()
		}
		if block := blocks.Covering(without, prefix); !block.Empty() {
			if isBlock || block.Owner.Parent() == entry {
				return ""
			}
			return entry
		}
	}

	// A wildcard no longer answers below any name that the entry brings into being.
	var result zone.Result
	without.Lookup(zone.Question{Name: entry, Type: dns.TypeNAPTR}, &result)
	if result.Pattern == "" {
		return ""
	}
	top := entry
	for len(top.Parent()) > len(result.Pattern) {
		top = top.Parent()
	}
	return top
}

// reachesAllThatStartWith reports whether a number and all longer ones that start with it are the actor's.
func (a Actor) reachesAllThatStartWith(s numplan.Subject) bool {
	if a.role != holder {
		return a.reaches(numplan.Subject{ID: s.ID, Block: true})
	}
	own := a.account.Subject
	if own.Block {
		return s.Within(own)
	}
	return s.ID == own.ID && (s.ID.Space() != e164.Phone || !numplan.MayStartLonger(s.ID.Path()))
}

package signer

import (
	"slices"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// A pass is the signing of one transaction. It first reviews the names that have changed, then
// repairs the chain around them, and at last signs all that has been left without signatures.
type pass struct {
	txn    *zone.Txn
	origin zone.Name
	// unsigned has the RRsets that need new signatures.
	unsigned []zone.RRset
	// staleInChain has the names whose link in the chain may have to be added, changed or removed.
	staleInChain []zone.Name
}

// Sign signs what a transaction has changed, and repairs the chain. The zone must be one that
// SignZone has made. To have a signature renewed, delete it in the transaction.
func (s *Signer) Sign(txn *zone.Txn) error {
	p := &pass{txn: txn, origin: s.origin}
	changes := txn.Changes()
	p.reviewChanges(changes)

	var err error
	if chainOf(txn.Base()) == NSEC3 {
		err = p.repairNSEC3(changedNSEC3Owners(changes))
	} else {
		err = p.repairNSEC()
	}
	if err != nil {
		return err
	}
	return s.addSignatures(txn, p.unsigned)
}

// addSignatures signs RRsets, and adds the signatures to a transaction. It overwrites sets.
func (s *Signer) addSignatures(txn *zone.Txn, sets []zone.RRset) error {
	now := s.now()
	err := inParallel(len(sets), func(i int) (err error) {
		if signatures := s.preparedSignatures(sets[i]); !signatures.Empty() {
			sets[i] = signatures
			return nil
		}
		sets[i], err = s.signRRset(sets[i], now)
		return err
	})
	if err != nil {
		return err
	}

	for _, signatures := range sets {
		for r := range signatures.Records() {
			if err := txn.Add(r); err != nil {
				return err
			}
		}
	}
	return nil
}

// preparedSignatures returns the signatures that Reusing has offered for an RRset, if any.
func (s *Signer) preparedSignatures(set zone.RRset) zone.RRset {
	if s.prepared == nil {
		return zone.RRset{}
	}
	node := s.prepared.Node(set.Owner)
	for signatures := range node.RRsets() {
		if signatures.Type == dns.TypeRRSIG && signatures.Covered() == set.Type && node.Get(set.Type) == set {
			return signatures
		}
	}
	return zone.RRset{}
}

// reviewChanges reviews the names that the transaction has changed, and those that it has hidden or
// uncovered by adding or removing a delegation or a DNAME.
func (p *pass) reviewChanges(changes []zone.NameChange) {
	before := p.txn.Base()
	changedCuts := p.changedCuts(changes)

	// The new version is needed only to tell which names are hidden. If no cut has changed, the old one
	// tells that as well, and costs nothing to get.
	after := before
	if changedCuts != nil {
		after = p.txn.Snapshot()
	}

	reviewed := make(map[zone.Name]bool, len(changes))
	for _, c := range changes {
		if !c.Hashed {
			reviewed[c.Owner] = true
			p.review(c.From, c.To, before.Hidden(c.Owner), after.Hidden(c.Owner))
		}
	}

	for _, cut := range changedCuts {
		for name := range after.Below(cut) {
			wasHidden := before.Hidden(name)
			isHidden := after.Hidden(name)
			if wasHidden != isHidden && !reviewed[name] {
				reviewed[name] = true
				unchanged := after.Node(name)
				p.review(unchanged, unchanged, wasHidden, isHidden)
			}
		}
	}
}

// changedCuts returns the names that have begun or ceased to hide the names below them.
func (p *pass) changedCuts(changes []zone.NameChange) []zone.Name {
	var cuts []zone.Name
	for _, c := range changes {
		if !c.Hashed && c.From.Hides(p.origin) != c.To.Hides(p.origin) {
			cuts = append(cuts, c.Owner)
		}
	}
	return cuts
}

// review takes the old and the new version of a name. It drops the signatures that the name must not
// keep, and notes what needs signing and whether the chain needs repair there.
func (p *pass) review(from, to zone.Node, wasHidden, isHidden bool) {
	name := to.Owner
	delegation := isDelegation(to, p.origin)
	var types []uint16
	if !isHidden {
		types = typesInChain(to, p.origin)
	}

	for set := range to.RRsets() {
		switch {
		case set.Type == dns.TypeRRSIG && set.Covered() != dns.TypeNSEC:
			covered := to.Get(set.Covered())
			isUnchanged := !covered.Empty() && covered == from.Get(covered.Type)
			if isHidden || !isUnchanged || !isSigned(covered.Type, delegation) {
				p.txn.DeleteSignatures(name, covered.Type)
			}
		case set.Type == dns.TypeNSEC && types == nil: // The name has left the chain.
			p.unlink(name, dns.TypeNSEC)
		}
	}

	for _, rrtype := range types {
		if isSigned(rrtype, delegation) && p.txn.Signatures(name, rrtype).Empty() {
			p.unsigned = append(p.unsigned, to.Get(rrtype))
		}
	}

	nsecIsUnsigned := !to.Get(dns.TypeNSEC).Empty() && p.txn.Signatures(name, dns.TypeNSEC).Empty()
	if nsecIsUnsigned || wasHidden != isHidden || (!isHidden && !slices.Equal(types, typesInChain(from, p.origin))) {
		p.staleInChain = append(p.staleInChain, name)
	}
}

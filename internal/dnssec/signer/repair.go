package signer

import (
	"slices"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// link puts an NSEC or NSEC3 record in the chain, and notes that it needs signing. It does nothing if
// the same record is there already, with signatures.
func (p *pass) link(owner zone.Name, rrtype uint16, data string) error {
	r := zone.Record{Owner: owner, Type: rrtype, TTL: chainTTL(p.txn.SOA()), Data: data}
	old := p.txn.Get(owner, rrtype)
	if !old.Empty() && old.First() == r && !p.txn.Signatures(owner, rrtype).Empty() {
		return nil
	}

	p.txn.DeleteSignatures(owner, rrtype)
	if err := p.txn.Replace(r); err != nil {
		return err
	}
	p.unsigned = append(p.unsigned, p.txn.Get(owner, rrtype))
	return nil
}

// unlink deletes an NSEC or NSEC3 record with its signatures.
func (p *pass) unlink(owner zone.Name, rrtype uint16) {
	p.txn.DeleteRRset(owner, rrtype)
	p.txn.DeleteSignatures(owner, rrtype)
}

// distinct sorts names in place, and drops repeats.
func distinct(names []zone.Name) []zone.Name {
	slices.Sort(names)
	return slices.Compact(names)
}

// repairNSEC renews the NSEC record of each stale name that belongs in the chain, and that of the
// name before each.
func (p *pass) repairNSEC() error {
	if p.staleInChain == nil {
		return nil
	}
	// The review has cleared the names that had only an NSEC and signatures left. So in this version,
	// the visible names with records are exactly those of the chain.
	z := p.txn.Snapshot()

	var owners []zone.Name
	for _, name := range p.staleInChain {
		owners = append(owners, z.PreviousInChain(name))
		if !z.Hidden(name) && typesInChain(z.Node(name), p.origin) != nil {
			owners = append(owners, name)
		}
	}

	for _, owner := range distinct(owners) {
		data := nsecData(z.Node(owner), z.NextInChain(owner), p.origin)
		if err := p.link(owner, dns.TypeNSEC, data); err != nil {
			return err
		}
	}
	return nil
}

// changedNSEC3Owners returns the owners of the NSEC3 records that a transaction has touched itself,
// as it does to have them signed anew.
func changedNSEC3Owners(changes []zone.NameChange) []zone.Name {
	var owners []zone.Name
	for _, c := range changes {
		if c.Hashed {
			owners = append(owners, c.Owner)
		}
	}
	return owners
}

// An nsec3Repair is the work on an NSEC3 chain. It first adds and removes records, so that the right
// hashes are in the chain, and then gives the records their data.
type nsec3Repair struct {
	*pass
	// visited has the names, not hashed, that have been dealt with.
	visited map[zone.Name]bool
	// owners has the hashed names whose records have come, have gone or may change.
	owners []zone.Name
	// bitmaps has the new type bitmaps, by hashed name. The other records keep theirs.
	bitmaps map[zone.Name]string
}

// repairNSEC3 repairs the chain around the stale names, and around the given hashed names.
func (p *pass) repairNSEC3(owners []zone.Name) error {
	if p.staleInChain == nil && owners == nil {
		return nil
	}
	r := nsec3Repair{pass: p, visited: make(map[zone.Name]bool), owners: owners, bitmaps: make(map[zone.Name]string)}
	z := p.txn.Snapshot()
	for _, name := range p.staleInChain {
		if err := r.addOrRemoveLinks(z, name); err != nil {
			return err
		}
	}
	return r.relink()
}

// addOrRemoveLinks sees to it that a name has an NSEC3 record if, and only if, it needs one. It does
// the same for the name's ancestors, since empty non-terminals come and go with the names below them.
func (r *nsec3Repair) addOrRemoveLinks(z *zone.Snapshot, stale zone.Name) error {
	for name := stale; !r.visited[name]; name = name.Parent() {
		owner := zone.PlainNSEC3Params.Hash(name).Owner(r.origin)
		hasLink := !r.txn.Get(owner, dns.TypeNSEC3).Empty()
		needsLink := z.Exists(name) && !z.Hidden(name)
		if hasLink && needsLink && name != stale {
			return nil // This ancestor is as it should be, and so are all above it.
		}

		r.visited[name] = true
		if hasLink || needsLink {
			r.owners = append(r.owners, owner)
		}
		if needsLink {
			r.bitmaps[owner] = nsec3Bitmap(z.Node(name), r.origin)
		}
		switch {
		case hasLink && !needsLink:
			r.unlink(owner, dns.TypeNSEC3)
		case needsLink && !hasLink:
			placeholder := zone.Record{Owner: owner, Type: dns.TypeNSEC3, Data: nsec3Data(zone.Hash{}, "")}
			if err := r.txn.Add(placeholder); err != nil {
				return err
			}
		}

		if name == r.origin {
			return nil
		}
	}
	return nil
}

// relink gives the records of r.owners, and the record before each, their next hashes and bitmaps.
func (r *nsec3Repair) relink() error {
	z := r.txn.Snapshot()
	owners := r.owners
	for _, owner := range r.owners {
		previous, _ := z.HashedNeighbours(owner)
		owners = append(owners, previous)
	}

	for _, owner := range distinct(owners) {
		old := z.Get(owner, dns.TypeNSEC3)
		if old.Empty() {
			continue // The record has been removed.
		}
		bitmap, changed := r.bitmaps[owner]
		if !changed {
			bitmap = old.First().Data[nsec3BitmapOffset:]
		}
		_, next := z.HashedNeighbours(owner)
		nextHash, _ := zone.HashOf(next) // SignZone has left no NSEC3 owner that is not a hash.
		if err := r.link(owner, dns.TypeNSEC3, nsec3Data(nextHash, bitmap)); err != nil {
			return err
		}
	}
	return nil
}

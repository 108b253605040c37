package signer

import (
	"slices"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// A pass is the signing of one transaction.
type pass struct {
	*zone.Txn
	origin   zone.Name
	unsigned []zone.RRset
	// moved is the names whose place in the chain may have changed.
	moved []zone.Name
}

// Sign signs what a transaction has changed in a zone that SignZone made, and
// repairs the chain. To have a signature renewed, delete it.
func (s *Signer) Sign(txn *zone.Txn) error {
	p := &pass{Txn: txn, origin: s.origin}
	changes := txn.Changes()
	cuts := txn.Base()
	var flipped, links []zone.Name // names that now hide what is below them, or no longer do; NSEC3 owners
	for _, c := range changes {
		if !c.Hashed && c.From.Hides(s.origin) != c.To.Hides(s.origin) {
			flipped, cuts = append(flipped, c.Owner), txn.Snapshot()
		}
	}
	seen := make(map[zone.Name]bool, len(changes))
	for _, c := range changes {
		if c.Hashed {
			links = append(links, c.Owner)
			continue
		}
		seen[c.Owner] = true
		p.review(c.From, c.To, txn.Base().Hidden(c.Owner), cuts.Hidden(c.Owner))
	}
	for _, cut := range flipped {
		for name := range cuts.Below(cut) {
			if was, is := txn.Base().Hidden(name), cuts.Hidden(name); was != is && !seen[name] {
				seen[name] = true
				p.review(cuts.Node(name), cuts.Node(name), was, is)
			}
		}
	}

	var err error
	if txn.Base().Hashing() != "" {
		err = p.repairNSEC3(links)
	} else {
		err = p.repairNSEC()
	}
	if err != nil {
		return err
	}
	return s.signAll(txn, p.unsigned)
}

func (s *Signer) signAll(txn *zone.Txn, sets []zone.RRset) error {
	now := s.now()
	err := inParallel(len(sets), func(i int) (err error) {
		sets[i], err = s.signatures(sets[i], now)
		return err
	})
	for _, signatures := range sets {
		for r := range signatures.Records() {
			if err == nil {
				err = txn.Add(r)
			}
		}
	}
	return err
}

// review drops the signatures that a name must not keep, and notes what it lacks.
func (p *pass) review(from, to zone.Node, wasHidden, hidden bool) {
	name, delegation := to.Owner, isDelegation(to, p.origin)
	var types []uint16
	if !hidden {
		types = typesAt(to, p.origin)
	}
	for set := range to.RRsets() {
		switch {
		case set.Type == dns.TypeRRSIG && set.Covered() != dns.TypeNSEC:
			covered := set.Covered()
			if now := to.Get(covered); hidden || now.Empty() || now != from.Get(covered) || !signs(covered, delegation) {
				p.Unsign(name, covered)
			}
		case set.Type == dns.TypeNSEC && types == nil:
			p.DeleteRRset(name, dns.TypeNSEC)
			p.Unsign(name, dns.TypeNSEC)
		}
	}
	for _, rrtype := range types {
		if signs(rrtype, delegation) && p.Signatures(name, rrtype).Empty() {
			p.unsigned = append(p.unsigned, to.Get(rrtype))
		}
	}
	renewed := !to.Get(dns.TypeNSEC).Empty() && p.Signatures(name, dns.TypeNSEC).Empty()
	if renewed || wasHidden != hidden || !hidden && !slices.Equal(types, typesAt(from, p.origin)) {
		p.moved = append(p.moved, name)
	}
}

// link puts a record in the chain, unless it is there and signed.
func (p *pass) link(owner zone.Name, rrtype uint16, data string) error {
	r := zone.Record{Owner: owner, Type: rrtype, TTL: denialTTL(p.SOA()), Data: data}
	if old := p.Get(owner, rrtype); !old.Empty() && old.First() == r && !p.Signatures(owner, rrtype).Empty() {
		return nil
	}
	p.Unsign(owner, rrtype)
	err := p.Replace(r)
	p.unsigned = append(p.unsigned, p.Get(owner, rrtype))
	return err
}

// distinct sorts names, and drops repeats.
func distinct(names []zone.Name) []zone.Name {
	slices.Sort(names)
	return slices.Compact(names)
}

func (p *pass) repairNSEC() error {
	if p.moved == nil {
		return nil
	}
	z := p.Snapshot() // in which each name that has records has data
	var owners []zone.Name
	for _, name := range p.moved {
		owners = append(owners, z.Previous(name))
		if !z.Hidden(name) && typesAt(z.Node(name), p.origin) != nil {
			owners = append(owners, name)
		}
	}
	for _, owner := range distinct(owners) {
		if err := p.link(owner, dns.TypeNSEC, nsecData(z.Node(owner), z.Next(owner), p.origin)); err != nil {
			return err
		}
	}
	return nil
}

// repairNSEC3 also takes the owners of records that are to be signed anew.
func (p *pass) repairNSEC3(owners []zone.Name) error {
	if p.moved == nil && owners == nil {
		return nil
	}
	z := p.Snapshot()
	bitmaps, seen := make(map[zone.Name]string), make(map[zone.Name]bool)
	for _, moved := range p.moved {
		// Empty non-terminals come and go with the names below them.
		for name := moved; !seen[name]; name = name.Parent() {
			owner := zone.PlainHashing.Hash(name).Owner(p.origin)
			has, needs := !p.Get(owner, dns.TypeNSEC3).Empty(), z.Exists(name) && !z.Hidden(name)
			if has && needs && name != moved {
				break
			}
			seen[name] = true
			if has || needs {
				owners = append(owners, owner)
			}
			if needs {
				bitmaps[owner] = nsec3Bitmap(z.Node(name), p.origin)
			}
			if has && !needs {
				p.DeleteRRset(owner, dns.TypeNSEC3)
				p.Unsign(owner, dns.TypeNSEC3)
			} else if needs && !has { // the next hash follows below
				if err := p.Add(zone.Record{Owner: owner, Type: dns.TypeNSEC3, Data: nsec3Data(zone.Hash{}, "")}); err != nil {
					return err
				}
			}
			if name == p.origin {
				break
			}
		}
	}
	return p.relink(owners, bitmaps)
}

// relink gives NSEC3 records, and those before them, their next hashes.
func (p *pass) relink(owners []zone.Name, bitmaps map[zone.Name]string) error {
	z := p.Snapshot()
	for _, owner := range owners {
		previous, _ := z.HashedNeighbours(owner)
		owners = append(owners, previous)
	}
	for _, owner := range distinct(owners) {
		old := z.Get(owner, dns.TypeNSEC3)
		if old.Empty() {
			continue
		}
		bitmap, changed := bitmaps[owner]
		if !changed {
			bitmap = old.First().Data[nsec3Prefix:]
		}
		_, next := z.HashedNeighbours(owner)
		hash, _ := zone.HashOf(next) // SignZone has left no other owners
		if err := p.link(owner, dns.TypeNSEC3, nsec3Data(hash, bitmap)); err != nil {
			return err
		}
	}
	return nil
}

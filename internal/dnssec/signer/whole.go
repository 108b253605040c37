package signer

import (
	"bytes"
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Chain is the way in which a zone denies that names exist.
type Chain uint8

// The chains. NSEC3 has no salt, no further iterations and no opt-out (RFC 9276).
const (
	NSEC Chain = iota
	NSEC3
)

func (c Chain) String() string { return [...]string{"NSEC", "NSEC3"}[c] }

func chainOf(z *zone.Snapshot) Chain {
	if z.Hashing() != "" {
		return NSEC3
	}
	return NSEC
}

// wholeBatch is how many names are signed side by side.
const wholeBatch = 2048

// A job is the RRsets of one name. The first so many are to be signed.
type job struct {
	sets     []zone.RRset
	unsigned int
}

// Strip returns a zone without its keys, signatures and chain.
func Strip(z *zone.Snapshot) (*zone.Snapshot, error) {
	loader := zone.NewLoader(z.Origin())
	for set := range z.RRsets() {
		if !zone.SignerOwns(set.Owner, set.Type, z.Origin()) {
			if err := loader.Append(set); err != nil {
				return nil, err
			}
		}
	}
	return loader.Snapshot()
}

// SignZone signs the data of a zone anew, on all cores. Keys is its DNSKEY, CDS and
// CDNSKEY records. Progress is told the share that is done, now and then.
func (s *Signer) SignZone(ctx context.Context, z *zone.Snapshot, keys []zone.Record, chain Chain, progress func(float64)) (*zone.Snapshot, error) {
	z, err := unsigned(z, keys, chain)
	if err != nil {
		return nil, err
	}
	var links []hashedName
	if chain == NSEC3 {
		links = hashNames(z)
	}

	// One goroutine lists the work and one builds the result, while all cores sign.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	type batch struct {
		jobs []job
		done chan error
	}
	batches := make(chan batch, 2)
	go func() {
		defer close(batches)
		for jobs := range inBatches(plan(z, links)) {
			b := batch{jobs, make(chan error, 1)}
			select {
			case batches <- b:
				go func() { b.done <- inParallel(len(jobs), func(i int) error { return s.finish(&jobs[i]) }) }()
			case <-ctx.Done():
				return
			}
		}
	}()

	loader, records := zone.NewLoader(s.origin), 0
	for b := range batches {
		if err := <-b.done; err != nil {
			return nil, err
		}
		for _, j := range b.jobs {
			for _, set := range j.sets {
				if err := loader.Append(set); err != nil {
					return nil, err
				}
				if set.Type != dns.TypeRRSIG && set.Type != dns.TypeNSEC {
					records += set.Len()
				}
			}
		}
		progress(float64(records) / float64(z.Size().Records+len(links)))
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return loader.Snapshot()
}

// unsigned returns a zone's data, with the signer's records at the apex.
func unsigned(z *zone.Snapshot, keys []zone.Record, chain Chain) (_ *zone.Snapshot, err error) {
	origin := z.Origin()
	for set := range z.RRsets() {
		if zone.SignerOwns(set.Owner, set.Type, origin) {
			z, err = Strip(z)
			if err != nil {
				return nil, err
			}
			break
		}
	}
	if chain == NSEC3 {
		if len(origin) > zone.MaxHashedOrigin {
			return nil, fmt.Errorf("the zone's name is longer than %d bytes, which leaves no room for NSEC3", zone.MaxHashedOrigin)
		}
		keys = append(slices.Clip(keys), zone.Record{Owner: origin, Type: dns.TypeNSEC3PARAM, TTL: denialTTL(z.SOA()), Data: string(zone.PlainHashing)})
	}
	txn := z.Begin()
	for _, r := range keys {
		if err := txn.Add(r); err != nil {
			return nil, err
		}
	}
	return txn.Snapshot(), nil
}

func (s *Signer) finish(j *job) error {
	now := s.now()
	for i := range j.unsigned {
		signatures, err := s.signatures(j.sets[i], now)
		if err != nil {
			return err
		}
		j.sets = append(j.sets, signatures)
	}
	zone.SortRRsets(j.sets)
	return nil
}

func inBatches(jobs iter.Seq[job]) iter.Seq[[]job] {
	return func(yield func([]job) bool) {
		var batch []job
		for j := range jobs {
			batch = append(batch, j)
			if len(batch) == wholeBatch {
				if !yield(batch) {
					return
				}
				batch = make([]job, 0, wholeBatch)
			}
		}
		yield(batch)
	}
}

type hashedName struct {
	hash   zone.Hash
	bitmap string
}

// hashNames lists the NSEC3 chain of a zone, in order.
func hashNames(z *zone.Snapshot) (links []hashedName) {
	origin, previous := z.Origin(), z.Origin()
	for n, hidden := range z.Nodes() {
		if hidden {
			continue
		}
		links = append(links, hashedName{zone.PlainHashing.Hash(n.Owner), nsec3Bitmap(n, origin)})
		// Ancestors that the previous name does not share are empty non-terminals.
		for name := n.Owner; name != origin && !previous.Within(name.Parent()); name = name.Parent() {
			links = append(links, hashedName{hash: zone.PlainHashing.Hash(name.Parent())})
		}
		previous = n.Owner
	}
	slices.SortFunc(links, func(a, b hashedName) int { return bytes.Compare(a.hash[:], b.hash[:]) })
	return links
}

// plan yields the work for a zone in the order of a zone.Loader. With no links,
// the chain is NSEC.
func plan(z *zone.Snapshot, links []hashedName) iter.Seq[job] {
	origin, ttl := z.Origin(), denialTTL(z.SOA())
	return func(yield func(job) bool) {
		for n, hidden := range z.Nodes() {
			var sign, leave []zone.RRset
			delegation := isDelegation(n, origin)
			for set := range n.RRsets() {
				if !hidden && signs(set.Type, delegation) {
					sign = append(sign, set)
				} else {
					leave = append(leave, set)
				}
			}
			if !hidden && links == nil {
				sign = append(sign, zone.RRset{Owner: n.Owner, Type: dns.TypeNSEC, TTL: ttl}.With(nsecData(n, z.Next(n.Owner), origin)))
			}
			if !yield(job{append(sign, leave...), len(sign)}) {
				return
			}
			for i := 0; n.Owner == origin && i < len(links); i++ {
				set := zone.RRset{Owner: links[i].hash.Owner(origin), Type: dns.TypeNSEC3, TTL: ttl}
				if !yield(job{[]zone.RRset{set.With(nsec3Data(links[(i+1)%len(links)].hash, links[i].bitmap))}, 1}) {
					return
				}
			}
		}
	}
}

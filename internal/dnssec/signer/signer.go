// Package signer keeps a zone signed with DNSSEC.
//
// A [Signer] is a set of keys. [Signer.Sign] finishes a transaction, so that each
// version of the zone is valid, and [Signer.SignZone] signs a zone from nothing.
// A [Keeper] does what time calls for: it rolls keys, and renews signatures.
package signer

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/zone"
)

// clockSkew is how long before its making a signature is valid.
const clockSkew = time.Hour

var be = binary.BigEndian

// Signer signs with fixed keys.
type Signer struct {
	origin   zone.Name
	keySet   []*keyring.Key // sign the DNSKEY, CDS and CDNSKEY sets
	data     []*keyring.Key // sign all else
	validity time.Duration
	now      func() time.Time
}

// Roles names the keys of a Signer.
type Roles struct {
	KeySet []keyring.ID `json:"key_set"`
	Data   []keyring.ID `json:"data"`
}

// Roles lets another server make the same signer.
func (s *Signer) Roles() (r Roles) {
	for _, key := range s.keySet {
		r.KeySet = append(r.KeySet, key.ID)
	}
	for _, key := range s.data {
		r.Data = append(r.Data, key.ID)
	}
	return r
}

// Signer returns the signer that has keys of the policy's directory in those roles.
func (p Policy) Signer(origin zone.Name, roles Roles) (*Signer, error) {
	ring, err := keyring.Load(p.Dir, origin, time.Now())
	if err != nil {
		return nil, err
	}
	find := func(ids []keyring.ID) (keys []*keyring.Key) {
		for _, id := range ids {
			found := ring.Select(func(key *keyring.Key) bool { return key.ID == id })
			keys = append(keys, found...)
			if len(found) == 0 {
				err = fmt.Errorf("%s lacks the key %d of algorithm %d", p.Dir, id.Tag, id.Algorithm)
			}
		}
		return keys
	}
	s := &Signer{origin: origin.Lower(), keySet: find(roles.KeySet), data: find(roles.Data), validity: p.Validity, now: time.Now}
	if err != nil {
		return nil, err
	}
	return s, nil
}

// signatures signs an RRset (RFC 4034, section 3.1.8.1).
func (s *Signer) signatures(set zone.RRset, now time.Time) (zone.RRset, error) {
	owner, keys := set.Owner.Lower(), s.data
	if zone.IsKeyType(set.Type) && owner == s.origin {
		keys = s.keySet
	}
	labels := owner.Labels()
	if owner.IsWildcard() {
		labels--
	}
	// Names expire over the last third of the validity, so that they are not due together.
	share := float64(crc32.ChecksumIEEE([]byte(owner))) / (1 << 32)
	expiry := now.Add(s.validity - time.Duration(share*float64(s.validity/3)))

	signed, records := zone.RRset{Owner: owner, Type: dns.TypeRRSIG, TTL: set.TTL}, set.Canonical()
	for _, key := range keys {
		b := append(be.AppendUint16(make([]byte, 0, 512), set.Type), key.Algorithm, byte(labels))
		b = be.AppendUint32(be.AppendUint32(be.AppendUint32(b, set.TTL), uint32(expiry.Unix())), uint32(now.Add(-clockSkew).Unix()))
		b = append(be.AppendUint16(b, key.Tag), s.origin...)
		header := len(b)
		for _, data := range records {
			b = zone.Record{Owner: owner, Type: set.Type, TTL: set.TTL, Data: data}.AppendWire(b)
		}
		b, err := key.Sign(b[:header], b)
		if err != nil {
			return signed, err
		}
		signed = signed.With(string(b))
	}
	return signed, nil
}

// signatureOf reads an RRSIG record. Of the times that its 32 bits can mean, the
// expiry is the nearest to now.
func signatureOf(r zone.Record, now time.Time) (key keyring.ID, expiry time.Time) {
	b := []byte(r.Data[:18])
	ahead := int32(be.Uint32(b[8:]) - uint32(now.Unix()))
	return keyring.ID{Algorithm: b[2], Tag: be.Uint16(b[16:])}, time.Unix(now.Unix()+int64(ahead), 0)
}

// inParallel runs work for each index below count, on all cores.
func inParallel(count int, work func(i int) error) error {
	var (
		next    atomic.Int64
		workers sync.WaitGroup
	)
	// A few signatures take less time than waking another core.
	failures := make([]error, max(1, min(runtime.GOMAXPROCS(0), runtime.NumCPU(), count/8)))
	run := func(worker int) {
		for i := int(next.Add(1)) - 1; i < count && failures[worker] == nil; i = int(next.Add(1)) - 1 {
			failures[worker] = work(i)
		}
	}
	for worker := 1; worker < len(failures); worker++ {
		workers.Go(func() { run(worker) })
	}
	run(0)
	workers.Wait()
	return errors.Join(failures...)
}

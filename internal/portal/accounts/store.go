// Package accounts keeps the portal's own data: holders' accounts, API tokens, sessions,
// and the receipts of requests that may be retried.
//
// # Format, version 1
//
// The store is a zone that no listener serves, portal.invalid., in a database of package
// journal. So it has that package's checksums and backups, and can be shared through etcd.
// Each value is one record of type 65280, whose data is the JSON of its Go type:
//
//	@                          {"format": 1}
//	KIND.PATH.SCHEME.account   Account; KIND is "number" or "block"
//	KIND.PATH.SCHEME.DATE.due  the subject of the account that is validated until DATE
//	ID.token                   Token
//	HASH.session               Session
//	HASH.receipt               Receipt
//
// No password, token or session cookie is stored, only its hash.
package accounts

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"slices"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

const (
	// Format is the version that this release writes.
	Format = 1
	// Origin is the name of the zone that holds the store.
	Origin zone.Name = "\x06portal\x07invalid\x00"

	valueType = 65280
)

// limits has room for twenty million accounts.
var limits = zone.Limits{Records: 50_000_000}

// Store is safe for concurrent use.
type Store struct{ zone *authority.Zone }

type header struct {
	Format int `json:"format"`
}

// A value is what a name of the store can hold.
type value interface {
	header | Account | Token | Session | Receipt | numplan.Subject
}

// Open opens a store, and creates it if need be. With an empty path it is in memory.
func Open(path string) (*Store, error) {
	// Old password hashes are no history worth keeping.
	options := journal.Options{History: journal.History{Bytes: 1}}
	start := func(z *zone.Snapshot, log journal.Log, err error) (*Store, error) {
		if err != nil {
			return nil, err
		}
		return &Store{authority.New(z, log, func(authority.Commit) {})}, nil
	}
	first, err := empty()
	if err != nil {
		return nil, err
	} else if path == "" {
		return start(first, journal.NewMemory(zonefile.File{Zone: first}, options), nil)
	}
	stored, err := journal.Open(path, Origin)
	if errors.Is(err, fs.ErrNotExist) {
		log, err := journal.Create(path, zonefile.File{Zone: first}, options)
		return start(first, log, err)
	} else if err != nil {
		return nil, err
	}
	if err := (View{stored.Zone}).checkFormat(); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), stored.Close())
	}
	log, _, err := stored.Start(options)
	return start(stored.Zone, log, err)
}

func empty() (*zone.Snapshot, error) {
	soa, errSOA := zone.FromRR(&dns.SOA{Hdr: dns.RR_Header{Name: Origin.String(), Rrtype: dns.TypeSOA}, Ns: ".", Mbox: ".", Serial: 1})
	version, errVersion := record(Origin, header{Format})
	b := zone.NewBuilder(Origin)
	if err := errors.Join(errSOA, errVersion, b.Add(soa), b.Add(version)); err != nil {
		return nil, err
	}
	return b.Snapshot()
}

// Zone returns the write path of the store.
func (s *Store) Zone() *authority.Zone { return s.zone }

// Close finishes the updates that are under way.
func (s *Store) Close() error { return s.zone.Close() }

// View is the store at one moment.
type View struct{ zone *zone.Snapshot }

// View has every update that was made through this Store.
func (s *Store) View() View { return View{s.zone.Current().Snapshot} }

func (v View) checkFormat() error {
	if h, _ := get[header](v, Origin); h.Format != Format {
		return fmt.Errorf("%w: accounts of version %d, and this release knows %d", journal.ErrFormat, h.Format, Format)
	}
	return nil
}

// Tx is an update in the making.
type Tx struct {
	txn *zone.Txn
	err error
}

// View has the edits so far.
func (tx *Tx) View() View { return View{tx.txn.Snapshot()} }

// Update makes all the edits durable, or none. Edit must not block, and may run more than once.
func (s *Store) Update(edit func(*Tx) error) error {
	return s.zone.Apply(authority.Change{Limits: limits, Edit: func(txn *zone.Txn) error {
		tx := &Tx{txn: txn}
		if err := tx.View().checkFormat(); err != nil { // another server may be of a later release
			return err
		}
		if err := edit(tx); err != nil {
			return err
		}
		return tx.err
	}})
}

// Sync returns a view that also has every update which other servers have made so far.
func (s *Store) Sync() (View, error) {
	err := s.Update(func(*Tx) error { return nil })
	return s.View(), err
}

// nameOf takes labels from the most significant on. Each must be 1 to 63 bytes long.
func nameOf(labels ...string) zone.Name {
	name := Origin
	for _, label := range labels {
		name = zone.Name(rune(len(label))) + zone.Name(label) + name
	}
	return name.Lower()
}

func record[T value](name zone.Name, v T) (zone.Record, error) {
	data, err := json.Marshal(v)
	return zone.Record{Owner: name, Type: valueType, Data: string(data)}, err
}

func decode[T value](set zone.RRset) (v T, ok bool) {
	ok = !set.Empty() && json.Unmarshal([]byte(set.First().Data), &v) == nil
	return v, ok
}

func get[T value](v View, name zone.Name) (T, bool) { return decode[T](v.zone.Get(name, valueType)) }

func put[T value](tx *Tx, name zone.Name, v T) {
	r, err := record(name, v)
	tx.err = errors.Join(tx.err, err, tx.txn.Replace(r))
}

func (tx *Tx) delete(name zone.Name) { tx.txn.DeleteRRset(name, valueType) }

// scan yields the values below the first label, from the name with all the labels on.
func scan[T value](v View, labels ...string) iter.Seq2[zone.Name, T] {
	labels = slices.DeleteFunc(labels, func(label string) bool { return label == "" })
	return func(yield func(zone.Name, T) bool) {
		for n := range v.zone.Subtree(nameOf(labels[0]), nameOf(labels...)) {
			if found, ok := decode[T](n.Get(valueType)); ok && !yield(n.Owner, found) {
				return
			}
		}
	}
}

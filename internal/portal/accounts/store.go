package accounts

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

const (
	// Format is the version of the format that this release reads and writes.
	Format = 1
	// Origin is the name of the zone that holds the store.
	Origin zone.Name = "\x06portal\x07invalid\x00"

	// maxRecords leaves room for twenty million accounts, each of which takes two records.
	maxRecords = 50_000_000
)

// A header is the value at the store's apex.
type header struct {
	Format int `json:"format"`
}

// Store is the portal's data. It is safe for concurrent use.
type Store struct {
	zone *authority.Zone
}

// Open opens the store in a file, and creates it if need be. With an empty path, the store is in memory.
// The logger, which may be nil, gets the stack of a change that panics.
func Open(path string, logger logging.Logger) (*Store, error) {
	content, log, err := openJournal(path)
	if err != nil {
		return nil, err
	}
	return &Store{zone: authority.New(content, log, authority.Observer{Log: logger})}, nil
}

// Check returns the error that Open would, but writes nothing. A file that a running server has passes.
func Check(path string) error {
	content, err := journal.Peek(path, Origin)
	switch {
	case errors.Is(err, journal.ErrLocked):
		return nil
	case errors.Is(err, fs.ErrNotExist):
		_, err = os.Stat(filepath.Dir(path))
		return err
	case err != nil:
		return err
	}
	if err := (View{zone: content}).checkFormat(); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// openJournal returns the content of a store, and the log that its changes go to.
func openJournal(path string) (*zone.Snapshot, journal.Log, error) {
	// The history is as short as it can be, since old password hashes are not worth keeping.
	options := journal.Options{History: journal.HistoryLimits{Bytes: 1}}
	empty, err := emptyZone()
	if err != nil {
		return nil, nil, err
	}
	if path == "" {
		return empty, journal.NewMemory(zonefile.File{Zone: empty}, options), nil
	}

	stored, err := journal.Open(path, Origin)
	if errors.Is(err, fs.ErrNotExist) {
		log, err := journal.Create(path, zonefile.File{Zone: empty}, options)
		return empty, log, err
	}
	if err != nil {
		return nil, nil, err
	}
	view := View{zone: stored.Zone}
	if err := view.checkFormat(); err != nil {
		return nil, nil, errors.Join(fmt.Errorf("%s: %w", path, err), stored.Close())
	}
	log, _, err := stored.Start(options)
	return stored.Zone, log, err
}

// emptyZone returns the content of a new store: the SOA that every zone needs, and the header.
func emptyZone() (*zone.Snapshot, error) {
	soa, err := zone.FromRR(&dns.SOA{
		Hdr:    dns.RR_Header{Name: Origin.String(), Rrtype: dns.TypeSOA},
		Ns:     ".",
		Mbox:   ".",
		Serial: 1,
	})
	if err != nil {
		return nil, err
	}
	format, err := encode(Origin, header{Format: Format})
	if err != nil {
		return nil, err
	}

	builder := zone.NewBuilder(Origin)
	if err := errors.Join(builder.Add(soa), builder.Add(format)); err != nil {
		return nil, err
	}
	return builder.Snapshot()
}

// Zone returns the write path of the store, for backups and for sharing it through etcd.
func (s *Store) Zone() *authority.Zone { return s.zone }

// Close finishes the updates that are under way, and closes the database.
func (s *Store) Close() error { return s.zone.Close() }

// View is the store at one moment. Later updates do not change it.
type View struct {
	zone *zone.Snapshot
}

// View returns a view that has every update made through this Store. It may lack the latest updates of
// other servers that share the store.
func (s *Store) View() View {
	return View{zone: s.zone.Current().Snapshot}
}

// Sync returns a view that also has every update which other servers have made so far. If it cannot
// tell what those are, it returns the latest view that it has, with the error.
func (s *Store) Sync() (View, error) {
	err := s.Update(func(*Tx) error { return nil })
	return s.View(), err
}

func (v View) checkFormat() error {
	if h, _ := get[header](v, Origin); h.Format != Format {
		return fmt.Errorf("%w: accounts of version %d, and this release knows %d", journal.ErrFormat, h.Format, Format)
	}
	return nil
}

// Tx is an update in the making. Its methods return no errors; if one fails, so does the whole update.
type Tx struct {
	txn *zone.Txn
	err error
}

// View returns the store with the transaction's edits so far.
func (tx *Tx) View() View {
	return View{zone: tx.txn.Snapshot()}
}

// Update makes all that edit does durable, or none of it. Edit must not block, and may run more than once.
func (s *Store) Update(edit func(*Tx) error) error {
	return s.zone.Apply(authority.Change{
		Limits: zone.Limits{Records: maxRecords},
		Edit: func(txn *zone.Txn) error {
			tx := &Tx{txn: txn}
			// Another server that shares the store may be of a later release, and have changed the format.
			if err := tx.View().checkFormat(); err != nil {
				return err
			}
			if err := edit(tx); err != nil {
				return err
			}
			return tx.err
		},
	})
}

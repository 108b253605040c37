package journal

import (
	"errors"
	"iter"
	"sync"
	"time"

	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

type memory struct {
	mu      sync.Mutex
	keep    History
	entries []string // encoded, so that they hold on to no snapshot
	index   index
	state   // only for last, the derivation and the mark
	zone    *zone.Snapshot
	source  zonefile.File
	expires time.Time
	own     bool
}

// NewMemory returns a log that lasts as long as the process. Source has no Parts
// for a zone that came from no file.
func NewMemory(source zonefile.File, options Options) Log {
	return &memory{keep: options.History, zone: source.Zone, source: source}
}

func (m *memory) Append(entries []Entry, result *zone.Snapshot, source *Staged, mark string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, e := range entries {
		body := string(encodeEntry(e))
		m.entries = append(m.entries, body)
		m.index.add(e, len(body))
		m.last++
	}
	for m.index.excess(m.keep) {
		m.index.dropOldest()
		m.entries[0] = ""
		m.entries = m.entries[1:]
	}
	m.setMark(mark)
	m.zone = result
	if source != nil {
		m.source = source.file
	}
	return nil
}

func (m *memory) Reset(z *zone.Snapshot, mark string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.entries, m.index, m.zone = nil, index{}, z
	m.last++
	m.setMark(mark)
	return nil
}

func (m *memory) entry(at Position) (body string, ok bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if at > m.last || m.last-at >= Position(len(m.entries)) {
		return "", false
	}
	return m.entries[len(m.entries)-1-int(m.last-at)], true
}

func (m *memory) Backward(from Position) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		for at := from; ; at-- {
			if body, ok := m.entry(at); !ok || !yield(decodeEntry(at, body)) {
				return
			}
		}
	}
}

func (m *memory) Reaches(from Position, serial uint32) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.index.reaches(m.last-from, serial, m.keep)
}

func (m *memory) Find(from Position, serial uint32) (Position, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	back, found := m.index.find(m.last-from, serial)
	return m.last - back, found
}

// Backup leaves the history out.
func (m *memory) Backup(path string) error {
	m.mu.Lock()
	z, own := m.zone, m.own
	m.mu.Unlock()
	copied, err := Create(path, zonefile.File{Zone: z}, Options{})
	if err != nil {
		return err
	}
	return errors.Join(copied.SetOwnSignatures(own), copied.Close())
}

func (m *memory) Keep(history History) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.keep = history
}

func (m *memory) Source() (zonefile.File, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.source, nil
}

func (m *memory) Parts() []zonefile.Part {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.source.Parts
}

func (*memory) Stage(source zonefile.File) (*Staged, error) {
	return &Staged{file: source, release: func() {}}, nil
}

func (m *memory) SetExpiry(t time.Time) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.expires = t
	return nil
}

func (m *memory) SetOwnSignatures(own bool) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.own = own
	return nil
}

func (m *memory) SetDerivation(fingerprint uint32) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.derivation = fingerprint
	return nil
}

func (m *memory) Stats() Stats {
	m.mu.Lock()
	defer m.mu.Unlock()
	return Stats{
		Last: m.last, Entries: len(m.entries), HistoryBytes: m.index.bytes(), Expires: m.expires, OwnSignatures: m.own,
		Derivation: m.derivation, Mark: m.mark, MarkedAt: m.markedAt,
	}
}

func (m *memory) Close() error { return nil }

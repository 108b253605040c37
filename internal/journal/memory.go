package journal

import (
	"iter"
	"sync"
	"time"

	"github.com/waypost-dns/waypost/internal/journal/codec"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// A memory is a Log that keeps nothing on disk.
type memory struct {
	mu     sync.Mutex
	limits HistoryLimits
	// entries has the history, oldest first. The entries are encoded, because their records would
	// otherwise keep pages of old snapshots alive.
	entries []string
	index   index
	// Of the state, only Last, Derivation, Mark and MarkedAt are used.
	state         codec.State
	zone          *zone.Snapshot
	source        zonefile.File
	expires       time.Time
	ownSignatures bool
}

// NewMemory returns a log that lasts as long as the process. For a zone that came from no file,
// source has no Parts.
func NewMemory(source zonefile.File, options Options) Log {
	return &memory{limits: options.History, zone: source.Zone, source: source, expires: options.Expires}
}

func (m *memory) Append(entries []Entry, result *zone.Snapshot, source *Staged, mark string) error {
	m.mu.Lock()
	defer m.mu.Unlock()

	for _, e := range entries {
		body := string(codec.EncodeEntry(e))
		m.entries = append(m.entries, body)
		m.index.add(e, len(body))
		m.state.Last++
	}
	for m.index.exceeds(m.limits) {
		m.index.dropOldest()
		m.entries[0] = "" // The array behind the slice would keep it alive.
		m.entries = m.entries[1:]
	}

	m.state.SetMark(mark)
	m.zone = result
	if source != nil {
		m.source = source.file
	}
	return nil
}

func (m *memory) Reset(z *zone.Snapshot, mark string) error {
	m.mu.Lock()
	defer m.mu.Unlock()

	m.entries = nil
	m.index = index{}
	m.zone = z
	m.state.Last++
	m.state.SetMark(mark)
	return nil
}

// entry returns the encoded entry at a position, if the history has it.
func (m *memory) entry(at Position) (body string, ok bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if at > m.state.Last || m.state.Last-at >= Position(len(m.entries)) {
		return "", false
	}
	return m.entries[len(m.entries)-1-int(m.state.Last-at)], true
}

func (m *memory) Backward(from Position) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		for at := from; ; at-- {
			body, ok := m.entry(at)
			if !ok || !yield(codec.DecodeEntry(at, body)) {
				return
			}
		}
	}
}

func (m *memory) Reaches(from Position, serial uint32) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.index.reaches(m.state.Last-from, serial, m.limits)
}

func (m *memory) Find(from Position, serial uint32) (Position, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	back, found := m.index.find(m.state.Last-from, serial)
	return m.state.Last - back, found
}

// Backup writes a database with the current zone. It leaves the history out.
func (m *memory) Backup(path string) error {
	m.mu.Lock()
	z := m.zone
	own := m.ownSignatures
	m.mu.Unlock()

	return writeCopy(path, z, own)
}

func (m *memory) SetHistoryLimits(limits HistoryLimits) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.limits = limits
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
	m.ownSignatures = own
	return nil
}

func (m *memory) SetDerivation(fingerprint uint32) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.state.Derivation = fingerprint
	return nil
}

func (m *memory) Stats() Stats {
	m.mu.Lock()
	defer m.mu.Unlock()
	return Stats{
		Last:          m.state.Last,
		Entries:       len(m.entries),
		HistoryBytes:  m.index.bytes(),
		Expires:       m.expires,
		OwnSignatures: m.ownSignatures,
		Derivation:    m.state.Derivation,
		Mark:          m.state.Mark,
		MarkedAt:      m.state.MarkedAt,
		Unwritten:     true,
	}
}

func (m *memory) Close() error { return nil }

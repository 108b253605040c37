package journal

import (
	"iter"
	"sync"

	"github.com/waypost-dns/waypost/internal/zone"
)

type memory struct {
	limit int64

	mu      sync.Mutex
	entries []string // encoded, so that they hold on to no snapshot
	last    Position
	bytes   int64
}

// NewMemory returns a log that lasts as long as the process.
func NewMemory(options Options) Log { return &memory{limit: options.withDefaults().HistoryBytes} }

func (m *memory) Append(entries []Entry, _ *zone.Snapshot) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, e := range entries {
		body := string(encodeEntry(e))
		m.entries = append(m.entries, body)
		m.bytes += int64(len(body))
		m.last++
	}
	for m.bytes > m.limit {
		m.bytes -= int64(len(m.entries[0]))
		m.entries[0] = ""
		m.entries = m.entries[1:]
	}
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

func (m *memory) Stats() Stats {
	m.mu.Lock()
	defer m.mu.Unlock()
	return Stats{Last: m.last, Entries: len(m.entries), HistoryBytes: m.bytes}
}

func (m *memory) Close() error { return nil }

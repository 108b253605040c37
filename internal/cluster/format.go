package cluster

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/waypost-dns/waypost/internal/dnssec/signer"
)

// Format is the version that this release writes, in etcd and in marks.
const Format = 1

const (
	// maxWriters is how many primaries a head remembers.
	maxWriters = 32
	// maxRemembered is how many epochs, and how many zone files, a head remembers.
	maxRemembered = 16
)

// A place is one step of one epoch.
type place struct {
	Epoch string `json:"epoch"`
	Seq   uint64 `json:"seq"`
	ID    string `json:"id"`
}

func newID() string { return rand.Text()[:16] }

func (p place) next() place { return place{p.Epoch, p.Seq + 1, newID()} }

type head struct {
	Format int `json:"format"`
	place
	// Halted is why no primary may take updates, or empty.
	Halted string `json:"halted,omitempty"`
	Seed   seed   `json:"seed"`
	// Bytes grows by about what each step takes in etcd.
	Bytes int64 `json:"bytes"`
	// Writers has the last step of each primary, which so can tell that its steps are lost.
	Writers map[string]uint64 `json:"writers,omitempty"`
	// Roles is nil unless the primaries sign the zone, and empty until one has chosen the keys.
	Roles *signer.Roles `json:"roles,omitempty"`
	Keys  string        `json:"keys,omitempty"` // a digest of the key files
	// Files has a digest of each zone file that was merged, oldest first.
	Files []string `json:"files,omitempty"`

	raw string // as it is stored; empty if there is no head
}

// A seed is the first step of an epoch.
type seed struct {
	Seq    uint64 `json:"seq"`
	ID     string `json:"id"`
	Serial uint32 `json:"serial"`
	Digest string `json:"digest"`
	// Pristine is set if it was a zone file that had never been changed.
	Pristine bool `json:"pristine,omitempty"`
	// Replaces lists the epochs whose primaries are to follow this one.
	Replaces []string `json:"replaces,omitempty"`
}

func (h *head) noteWriter(node string) {
	writers := map[string]uint64{}
	maps.Copy(writers, h.Writers)
	writers[node] = h.Seq
	if len(writers) > maxWriters {
		delete(writers, slices.MinFunc(slices.Collect(maps.Keys(writers)), func(a, b string) int { return cmp.Compare(writers[a], writers[b]) }))
	}
	h.Writers = writers
}

func remember(list []string, added ...string) []string {
	list = slices.DeleteFunc(slices.Concat(list, added), func(text string) bool { return text == "" })
	return list[max(0, len(list)-maxRemembered):]
}

type base struct {
	place
	Serial uint32 `json:"serial"`
	Bytes  int64  `json:"bytes"` // the head's, at that time
	Image  blob   `json:"image"`

	raw      string
	revision int64
}

type record struct {
	Previous string `json:"previous"`
	ID       string `json:"id"`
	Blob     blob   `json:"blob,omitzero"`

	entries []byte // unless they are in the blob
}

type mark struct {
	Format int `json:"format"`
	place
	Node    string `json:"node"`
	Written uint64 `json:"written,omitempty"` // the last step that this primary made
	Keys    string `json:"keys,omitempty"`    // the digest of the key files that it has taken or given
	// Reseed is the epoch that the database is to start, in place of whatever etcd has.
	Reseed string `json:"reseed,omitempty"`
}

type stored interface {
	head | base | record | mark
}

func encode[T stored](v T) string {
	text, _ := json.Marshal(v) // these types have nothing that fails
	return string(text)
}

// ErrFormat means that a later release has written the data.
var ErrFormat = errors.New("its format is one that this release cannot read")

// decode gives the zero value for no text.
func decode[T stored](text []byte) (v T, err error) {
	var version struct{ Format int }
	if len(text) == 0 {
		return v, nil
	} else if json.Unmarshal(text, &version) == nil && version.Format > Format {
		return v, fmt.Errorf("%T: %w: version %d", v, ErrFormat, version.Format)
	} else if err := json.Unmarshal(text, &v); err != nil {
		return v, fmt.Errorf("%T is damaged: %w", v, err)
	}
	return v, nil
}

func decodeRecord(value []byte) (record, error) {
	text, entries, _ := bytes.Cut(value, []byte("\n"))
	r, err := decode[record](text)
	r.entries = entries
	return r, err
}

// A keyspace is the start of a zone's keys.
type keyspace string

func (k keyspace) key(name string) string { return string(k) + name }

func (k keyspace) at(kind string, seq uint64) string { return fmt.Sprintf("%s%s/%016x", k, kind, seq) }

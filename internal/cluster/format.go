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

// ErrFormat means that a later release has written the data.
var ErrFormat = errors.New("its format is one that this release cannot read")

const (
	// maxWriters is how many primaries a head remembers.
	maxWriters = 32
	// maxRemembered is how many epochs, and how many zone files, a head remembers.
	maxRemembered = 16

	idLength = 16
)

// newID returns a random name for a step, an epoch, a primary or a key.
func newID() string { return rand.Text()[:idLength] }

// A place names one step of one epoch.
type place struct {
	Epoch string `json:"epoch"`
	Seq   uint64 `json:"seq"`
	ID    string `json:"id"`
}

// followedBy returns the place of the next step, which has the given ID.
func (p place) followedBy(id string) place {
	return place{Epoch: p.Epoch, Seq: p.Seq + 1, ID: id}
}

// The head names the last step, and has all that holds from that step on besides the records.
type head struct {
	Format int `json:"format"`
	place
	// Halted is why no primary may take updates. It is empty as a rule.
	Halted string `json:"halted,omitempty"`
	// Withdrawn is set, along with Halted, if the operator has withdrawn the zone.
	Withdrawn bool `json:"withdrawn,omitempty"`
	Seed      seed `json:"seed"`
	// Bytes grows by about the room that each step takes in etcd. It tells when to trim.
	Bytes int64 `json:"bytes"`
	// Writers has the last step that each primary has made. By it, a primary can tell that etcd
	// has lost its steps.
	Writers map[string]uint64 `json:"writers,omitempty"`
	// Roles says which keys sign. It is nil unless the primaries sign the zone, and empty until one
	// of them has chosen the keys.
	Roles *signer.Roles `json:"roles,omitempty"`
	// Keys is a digest of the key files that are in etcd.
	Keys string `json:"keys,omitempty"`
	// Files has a digest of each zone file that was merged, oldest first.
	Files []string `json:"files,omitempty"`

	// raw is the value as it is stored, which a swap compares. It is empty if etcd has no head.
	raw string
}

func (h *head) exists() bool { return h.raw != "" }

// noteWriter records that a primary has made the head's step. It forgets the primary that has
// been silent longest if there are too many.
func (h *head) noteWriter(node string) {
	// The old map belongs to the previous head, which other goroutines may be reading.
	writers := make(map[string]uint64)
	maps.Copy(writers, h.Writers)
	writers[node] = h.Seq

	if len(writers) > maxWriters {
		byLastStep := func(a, b string) int { return cmp.Compare(writers[a], writers[b]) }
		delete(writers, slices.MinFunc(slices.Collect(maps.Keys(writers)), byLastStep))
	}
	h.Writers = writers
}

// remember returns a copy of a list with more items at its end. It leaves out empty items, and
// the oldest ones beyond maxRemembered.
func remember(list []string, added ...string) []string {
	list = slices.Concat(list, added)
	list = slices.DeleteFunc(list, func(item string) bool { return item == "" })
	return list[max(0, len(list)-maxRemembered):]
}

// A seed describes the first step of an epoch, and the zone that the step brought.
type seed struct {
	Seq    uint64 `json:"seq"`
	ID     string `json:"id"`
	Serial uint32 `json:"serial"`
	Digest string `json:"digest"`
	// Pristine is set if the zone was a zone file that had never been changed.
	Pristine bool `json:"pristine,omitempty"`
	// Replaces lists the epochs whose primaries are to follow this one.
	Replaces []string `json:"replaces,omitempty"`
	// Withdrawn lists the epochs of earlier zones of the name, whose copies are to be set aside.
	Withdrawn []string `json:"withdrawn,omitempty"`
}

// The base is a snapshot of the whole zone as of one step.
type base struct {
	place
	Serial uint32 `json:"serial"`
	// Bytes is what the head's Bytes was when the snapshot was written.
	Bytes int64 `json:"bytes"`
	Image blob  `json:"image"`

	raw      string // The value as it is stored, which a swap compares.
	revision int64  // The revision of etcd at which it was stored.
}

// A record is one step in the log.
type record struct {
	// Previous is the ID of the step before.
	Previous string `json:"previous"`
	ID       string `json:"id"`
	// Blob has the journal entries of a large step.
	Blob blob `json:"blob,omitzero"`

	// entries has the journal entries of any other step.
	entries []byte
}

// A mark is stored in a primary's database, in the same commit as the step that it names.
type mark struct {
	Format int `json:"format"`
	place
	// Node is the primary's name in head.Writers.
	Node string `json:"node"`
	// Written is the last step that this primary has made.
	Written uint64 `json:"written,omitempty"`
	// These describe the key files that this primary last took from etcd, or gave to it.
	keyDigests
	// Reseed is the epoch that the database is to start, in place of whatever etcd has.
	Reseed string `json:"reseed,omitempty"`
}

// keyDigests stands for a zone's key files. Both digests are empty if there are none.
type keyDigests struct {
	// Keys is the digest of all the files.
	Keys string `json:"keys,omitempty"`
	// KSKs is the digest of those of the key-signing keys. A stored mark may lack it.
	KSKs string `json:"ksks,omitempty"`
}

// stored is the types that are kept as JSON.
type stored interface {
	head | base | record | mark | news
}

func encode[T stored](value T) string {
	// These types have no field that JSON cannot express.
	text, _ := json.Marshal(value)
	return string(text)
}

// decode reads a stored value. For an empty text, it returns the zero value.
func decode[T stored](text []byte) (T, error) {
	var value T
	if len(text) == 0 {
		return value, nil
	}

	var version struct{ Format int }
	if json.Unmarshal(text, &version) == nil && version.Format > Format {
		return value, fmt.Errorf("%T: %w: version %d", value, ErrFormat, version.Format)
	}
	if err := json.Unmarshal(text, &value); err != nil {
		return value, fmt.Errorf("%T is damaged: %w", value, err)
	}
	return value, nil
}

func decodeHead(value []byte) (*head, error) {
	h, err := decode[head](value)
	h.raw = string(value)
	return &h, err
}

func encodeRecord(r record) string {
	return encode(r) + "\n" + string(r.entries)
}

func decodeRecord(value []byte) (record, error) {
	text, entries, _ := bytes.Cut(value, []byte("\n"))
	r, err := decode[record](text)
	r.entries = entries
	return r, err
}

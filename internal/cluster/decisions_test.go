package cluster

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

// step returns a place in the epoch "E".
func step(seq uint64, id string) place { return place{Epoch: "E", Seq: seq, ID: id} }

func zoneAtSerial(t *testing.T, serial uint32) *zone.Snapshot {
	txn := zt.Zone(t, "").Begin()
	lab.Check(t, txn.Replace(txn.SOA().WithSerial(serial)))
	return txn.Snapshot()
}

// otherWriters returns as many writers as a head remembers. The one named "0" has been silent longest.
func otherWriters() map[string]uint64 {
	writers := make(map[string]uint64)
	for i := range uint64(maxWriters) {
		writers[fmt.Sprint(i)] = 100 + i
	}
	return writers
}

func TestHasLostStepsOf(t *testing.T) {
	own := localCopy{mark: mark{place: step(5, "five"), Node: "me", Written: 4}, zone: zoneAtSerial(t, 50)}
	knowsMe := map[string]uint64{"me": 4}
	fullAndStale := otherWriters()
	delete(fullAndStale, "0")
	fullAndStale["me"] = 3

	for _, c := range []struct {
		name    string
		head    place
		writers map[string]uint64
		// nextFollows is the ID that step 6 names as the one before it. It is empty if that step is gone.
		nextFollows string
		base        base
		want        bool
	}{
		{name: "at the head", head: step(5, "five"), writers: knowsMe},
		{name: "behind the head", head: step(7, "seven"), writers: knowsMe, nextFollows: "five"},
		{name: "ahead of the head", head: step(4, "four"), writers: knowsMe, want: true},
		{name: "another step has its number", head: step(5, "fork"), writers: knowsMe, want: true},
		{name: "the next follows another", head: step(7, "seven"), writers: knowsMe, nextFollows: "fork", want: true},

		{name: "its last write is unknown", head: step(5, "five"), writers: map[string]uint64{"me": 3}, want: true},
		{name: "it is unknown as a writer", head: step(5, "five"), want: true},
		{name: "it is forgotten for lack of room", head: step(5, "five"), writers: otherWriters()},
		{name: "a full list has an older write", head: step(5, "five"), writers: fullAndStale, want: true},

		{
			name:    "a later snapshot has replaced the next",
			head:    step(9, "nine"),
			writers: knowsMe,
			base:    base{place: step(6, "six"), Serial: 50},
		},
		{
			name:    "the next is gone with no later snapshot",
			head:    step(9, "nine"),
			writers: knowsMe,
			base:    base{place: step(5, "five"), Serial: 50},
			want:    true,
		},
		{
			name:    "the later snapshot has an earlier serial",
			head:    step(9, "nine"),
			writers: knowsMe,
			base:    base{place: step(8, "eight"), Serial: 49},
			want:    true,
		},
	} {
		state := etcdState{head: &head{place: c.head, Writers: c.writers}, base: &c.base}
		if c.nextFollows != "" {
			state.steps = []record{{Previous: c.nextFollows}}
		}
		if got := state.hasLostStepsOf(own); got != c.want {
			t.Errorf("%s: got %v", c.name, got)
		}
	}
}

func TestMustSeed(t *testing.T) {
	const raw = "stored"
	heads := map[string]*head{
		"empty":       {},
		"at the mark": {place: step(5, "five"), Seed: seed{Seq: 1}, raw: raw},
		"moved on":    {place: step(6, "six"), Seed: seed{Seq: 1, Pristine: true}, raw: raw},
		"halted":      {place: step(5, "five"), Halted: "why", raw: raw},
		"only a file": {place: place{Epoch: "F", Seq: 1}, Seed: seed{Seq: 1, Pristine: true}, raw: raw},
		"only a seed": {place: place{Epoch: "F", Seq: 1}, Seed: seed{Seq: 1}, raw: raw},
		"reseeded":    {place: place{Epoch: "R", Seq: 6}, Seed: seed{Seq: 6}, raw: raw},
	}
	atFive := mark{place: step(5, "five")}

	for _, c := range []struct {
		name string
		own  localCopy
		// replaces lists the heads whose place the copy takes.
		replaces []string
	}{
		{"a zone file", localCopy{}, []string{"empty"}},
		{"a database that was never in etcd", localCopy{changedAlone: true}, []string{"empty", "only a file"}},
		{"a copy at its mark", localCopy{mark: atFive}, nil},
		{
			"a copy that has changed since",
			localCopy{mark: atFive, changedAlone: true},
			[]string{"at the mark", "empty", "only a file"},
		},
		{
			"a copy that the operator has chosen",
			localCopy{mark: mark{place: atFive.place, Reseed: "R"}},
			[]string{"at the mark", "empty", "halted", "moved on", "only a file", "only a seed"},
		},
	} {
		var got []string
		for _, name := range slices.Sorted(maps.Keys(heads)) {
			if c.own.mustSeed(heads[name]) {
				got = append(got, name)
			}
		}
		lab.Equal(t, c.name, got, c.replaces)
	}
}

func TestHasMerged(t *testing.T) {
	file := func(content string) []zonefile.Part {
		return []zonefile.Part{{Digest: sha256.Sum256([]byte(content))}}
	}
	// The keys are the files that were merged, oldest first.
	want := map[string]bool{
		"":              false,
		"old":           false,
		"other":         false,
		"new":           true,
		"old new":       true,
		"old new other": true,
		"new old":       false,
		"new old other": false,
		"new old new":   true,
	}
	got := make(map[string]bool)
	for merged := range want {
		var h head
		for content := range strings.FieldsSeq(merged) {
			h.Files = append(h.Files, digestOfFile(file(content)))
		}
		got[merged] = h.hasMerged(file("old"), file("new"))
	}
	lab.Equal(t, "the edit from old to new is merged", got, want)
}

func TestNoteWriter(t *testing.T) {
	fullWithKnown := otherWriters()
	fullWithKnown["0"] = 200
	fullWithNew := otherWriters()
	delete(fullWithNew, "0")
	fullWithNew["new"] = 200

	type writers = map[string]uint64
	for _, c := range []struct {
		name   string
		before writers
		node   string
		want   writers
	}{
		{"the first", nil, "a", writers{"a": 200}},
		{"a further one", writers{"a": 1}, "b", writers{"a": 1, "b": 200}},
		{"a known one", writers{"a": 1, "b": 2}, "a", writers{"a": 200, "b": 2}},
		{"a known one in a full list", otherWriters(), "0", fullWithKnown},
		{"one too many", otherWriters(), "new", fullWithNew},
	} {
		untouched := maps.Clone(c.before)
		h := head{place: step(200, "id"), Writers: c.before}
		h.noteWriter(c.node)
		lab.Equal(t, c.name, h.Writers, c.want)
		lab.Equal(t, c.name+": the previous head's map", c.before, untouched)
	}
}

func TestRemember(t *testing.T) {
	for _, c := range []struct{ list, added, want string }{
		{"", "a", "a"},
		{"ab", "cd", "abcd"},
		{"ab", "a", "aba"},
		{"abcdefghijklmno", "p", "abcdefghijklmnop"},
		{"abcdefghijklmnop", "qr", "cdefghijklmnopqr"},
	} {
		list := slices.Grow(strings.Split(c.list, ""), maxRemembered)
		got := remember(list, append(strings.Split(c.added, ""), "")...)
		lab.Equal(t, c.list+" and "+c.added, got, strings.Split(c.want, ""))
		lab.Equal(t, "the memory of the old list", strings.Join(list[:cap(list)], ""), c.list)
	}
}

func TestDecode(t *testing.T) {
	for _, c := range []struct {
		text string
		want mark
		// wantError is the start of the error, whose rest may be that of encoding/json.
		wantError string
	}{
		{text: ""},
		{
			text: `{"format":1,"epoch":"E","seq":5,"id":"five","node":"N","written":4,"keys":"K","reseed":"R"}`,
			want: mark{Format: 1, place: step(5, "five"), Node: "N", Written: 4,
				keyDigests: keyDigests{Keys: "K"}, Reseed: "R"},
		},
		{
			text: `{"format":1,"keys":"K","ksks":"S"}`,
			want: mark{Format: 1, keyDigests: keyDigests{Keys: "K", KSKs: "S"}},
		},
		{text: `{"format":1,"node":"N","added_later":true}`, want: mark{Format: 1, Node: "N"}},
		{
			text:      `{"format":2,"seq":"of another type"}`,
			wantError: "cluster.mark: its format is one that this release cannot read: version 2",
		},
		{text: `{"format":1,"seq":"of another type"}`, wantError: "cluster.mark is damaged: "},
		{text: `{"format":1,"seq":`, wantError: "cluster.mark is damaged: "},
		{text: "\x00", wantError: "cluster.mark is damaged: "},
	} {
		got, err := decode[mark]([]byte(c.text))
		if c.wantError == "" {
			lab.Check(t, err)
			lab.Equal(t, c.text, got, c.want)
			continue
		}
		isLater := strings.Contains(c.wantError, "version")
		if !strings.HasPrefix(fmt.Sprint(err), c.wantError) || errors.Is(err, ErrFormat) != isLater {
			t.Errorf("%q: got the error %v", c.text, err)
		}
	}
}

func TestARecordIsALineOfJSONAndItsEntries(t *testing.T) {
	for value, r := range map[string]record{
		`{"previous":"a","id":"b"}` + "\nany\nbytes": {Previous: "a", ID: "b", entries: []byte("any\nbytes")},
		`{"previous":"a","id":"b","blob":{"key":"k/","chunks":2,"bytes":3}}` + "\n": {
			Previous: "a",
			ID:       "b",
			Blob:     blob{Key: "k/", Chunks: 2, Bytes: 3},
			entries:  []byte{},
		},
	} {
		lab.Equal(t, "the value", encodeRecord(r), value)
		decoded, err := decodeRecord([]byte(value))
		lab.Check(t, err)
		lab.Equal(t, "the record", decoded, r)
	}
}

func TestTheSpellingOfKeys(t *testing.T) {
	space := newKeyspace(DefaultPrefix, zt.Origin)
	got := []string{
		space.head(),
		space.base(),
		space.keyFiles(),
		space.step(255),
		space.chunk(blob{Key: blobSeries.at(16) + "/ID/"}, 10),
		space.chunk(blob{Key: imageSeries.at(1) + "/ID/"}, 0),
		space.turns(),
		space.candidates("signer"),
		// A slash in a name must not put one zone's keys among another's.
		newKeyspace("/other/", zt.Name(t, "0/25.2.0.192.in-addr.arpa.")).head(),
	}
	lab.Equal(t, "the keys", got, []string{
		"/waypost/test./head",
		"/waypost/test./base",
		"/waypost/test./keys",
		"/waypost/test./log/00000000000000ff",
		"/waypost/test./blob/0000000000000010/ID/0000000a",
		"/waypost/test./image/0000000000000001/ID/00000000",
		"/waypost/test./turn/",
		"/waypost/test./leader/signer/",
		"/other/0%2F25.2.0.192.in-addr.arpa./head",
	})
}

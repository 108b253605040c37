package journal

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

var when = time.Date(2026, 1, 2, 3, 4, 5, 6, time.UTC)

// A history is a log with the zone that it should hold.
type history struct {
	Log
	t    testing.TB
	path string
	zone *zone.Snapshot
}

func create(t testing.TB, records int, options Options) *history {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 2))
	var text strings.Builder
	for i := range records {
		fmt.Fprintf(&text, "name%d TXT %s\n", i, randomLetters(random, 200))
	}
	h := &history{t: t, path: filepath.Join(t.TempDir(), "db"), zone: zt.Zone(t, text.String())}
	var err error
	h.Log, err = Create(h.path, h.file(), options)
	lab.Check(t, err)
	return h
}

// randomLetters returns text that the store cannot share between records, so that a checkpoint grows
// with their number.
func randomLetters(random *rand.Rand, length int) []byte {
	letters := make([]byte, length)
	for i := range letters {
		letters[i] = byte('a' + random.IntN(26))
	}
	return letters
}

// file is the zone as if it had been read from a file.
func (h *history) file() zonefile.File {
	return zonefile.File{Zone: h.zone, Parts: []zonefile.Part{
		{Path: "/zones/main", Digest: [32]byte{byte(h.zone.Serial())}, LastOwner: zt.Origin, LastType: 2}, {Path: "/zones/included"},
	}}
}

func start(path string, options Options) (Log, *zone.Snapshot, error) {
	stored, err := Open(path, zt.Origin)
	if err != nil {
		return nil, nil, err
	}
	log, _, err := stored.Start(options)
	return log, stored.Zone, err
}

// next makes count changes on top of the zone.
func (h *history) next(count int) (entries []Entry, z *zone.Snapshot) {
	z = h.zone
	for range count {
		txn := zt.Edit(h.t, z, "", fmt.Sprintf("Added%d %d TXT %d", z.Serial()%50, z.Serial()%3, z.Serial()))
		entries, z = append(entries, Entry{Time: when, Who: "key.", From: "127.0.0.1", Diff: txn.Diff()}), txn.Snapshot()
	}
	return entries, z
}

func (h *history) add(count int) {
	h.t.Helper()
	entries, z := h.next(count)
	lab.Check(h.t, h.Append(entries, z, nil, ""))
	h.zone = z
}

func (h *history) reopen(options Options) {
	h.t.Helper()
	last := h.Stats().Last
	lab.Check(h.t, h.Close())
	log, z, err := start(h.path, options)
	lab.Check(h.t, err)
	h.Log = log
	if !slices.Equal(zt.All(z), zt.All(h.zone)) || z.Size() != h.zone.Size() || h.Stats().Last != last {
		h.t.Fatalf("the zone came back with serial %d and %v, not %d and %v", z.Serial(), z.Size(), h.zone.Serial(), h.zone.Size())
	}
}

// checkHistory returns how many entries there are.
func (h *history) checkHistory() (n int) {
	h.t.Helper()
	serial := h.zone.Serial()
	for e, err := range h.Backward(h.Stats().Last) {
		lab.Check(h.t, err)
		if e.Diff.To.Serial() != serial || e.Who != "key." || e.From != "127.0.0.1" || !e.Time.Equal(when) {
			h.t.Fatalf("the entry for serial %d is %+v", serial, e)
		}
		serial, n = e.Diff.From.Serial(), n+1
	}
	return n
}

func TestZoneAndHistorySurviveReopening(t *testing.T) {
	h := create(t, 500, Options{})
	h.reopen(Options{})
	h.add(1)
	h.add(400)
	h.reopen(Options{})
	if n := h.checkHistory(); n != 401 || h.Stats().Entries != 401 {
		t.Errorf("the history has %d entries; %+v", n, h.Stats())
	}
	lab.Check(t, h.Close())
	if files, err := os.ReadDir(filepath.Dir(h.path)); err != nil || len(files) != 1 {
		t.Errorf("the directory has %v, %v", files, err)
	}
}

func TestCheckpointsBoundTheFileAndLoseNothing(t *testing.T) {
	done := make(chan error, 1000)
	options := Options{History: HistoryLimits{Bytes: 20_000}, CheckpointBytes: 1, OnCheckpoint: func(_ time.Duration, err error) { done <- err }}
	h := create(t, 3000, options) // a checkpoint takes several transactions
	var sizes []int64
	for round := range 12 {
		for len(done) == 0 {
			h.add(20) // these go on while the checkpoint is written
		}
		lab.Check(t, <-done)
		if round%3 == 0 {
			h.add(200) // closing then cuts a checkpoint short
			h.reopen(options)
		}
		info, err := os.Stat(h.path)
		lab.Check(t, err)
		sizes = append(sizes, info.Size())
	}
	h.reopen(Options{})
	if n := h.checkHistory(); n == 0 || n != h.Stats().Entries || Position(n) > h.Stats().Last/2 {
		t.Errorf("the history has %d entries; %+v", n, h.Stats())
	}
	if sizes[len(sizes)-1] > 2*sizes[3] {
		t.Errorf("the file keeps growing: %v", sizes)
	}
	lab.Check(t, h.Close())
}

func TestAnUnfinishedCheckpointIsIgnoredAndRemoved(t *testing.T) {
	h := create(t, 10, Options{})
	h.add(3)
	lab.Check(t, h.Log.(*database).commit(func(tx *bolt.Tx, now *head) error {
		return put(tx.Bucket(checkpointBucket), chunkKey(now.Checkpoint.ID+1, 7), []byte("half"))
	}))
	h.reopen(Options{})
	d := h.Log.(*database)
	lab.Check(t, d.renewCheckpoint())
	lab.Check(t, d.db.View(func(tx *bolt.Tx) error {
		if n := tx.Bucket(checkpointBucket).Stats().KeyN; n != 3 {
			t.Errorf("there are %d values, not the checkpoint, the source and its list of files", n)
		}
		return nil
	}))
	h.reopen(Options{})
	lab.Check(t, h.Close())
}

func TestAFailedAppendLeavesTheLogUsable(t *testing.T) {
	h := create(t, 10, Options{})
	h.add(1)
	db := h.Log.(*database).db.db
	db.MaxSize = 1
	entries, z := h.next(2000)
	if err := h.Append(entries, z, nil, ""); err == nil || errors.Is(err, ErrInDoubt) {
		t.Fatalf("with no room, Append returns %v", err)
	}
	db.MaxSize = 0
	h.add(1)
	h.reopen(Options{})
	if n := h.checkHistory(); n != 2 {
		t.Errorf("the history has %d entries", n)
	}
	lab.Check(t, h.Close())
}

func TestMemoryKeepsABoundedHistory(t *testing.T) {
	h := &history{Log: NewMemory(zonefile.File{}, Options{History: HistoryLimits{Bytes: 5000}}), t: t, zone: zt.Zone(t, "")}
	h.add(3)
	if n := h.checkHistory(); n != 3 {
		t.Errorf("the history has %d entries", n)
	}
	h.add(100)
	if n, stats := h.checkHistory(), h.Stats(); n == 0 || n != stats.Entries || stats.HistoryBytes > 5000 || stats.Last != 103 {
		t.Errorf("the history has %d entries; %+v", n, stats)
	}
}

func TestOpenSaysWhyItCannot(t *testing.T) {
	h := create(t, 1, Options{})
	expect := func(want error, path string, origin zone.Name) {
		t.Helper()
		if _, err := Open(path, origin); !errors.Is(err, want) || !strings.Contains(err.Error(), path) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
	expect(ErrLocked, h.path, zt.Origin)
	lab.Check(t, h.Close())
	expect(fs.ErrNotExist, h.path+"2", zt.Origin)
	expect(ErrOtherZone, h.path, zone.Root)
	if _, err := Create(h.path, h.file(), Options{}); !errors.Is(err, fs.ErrExist) {
		t.Errorf("Create over a database returns %v", err)
	}

	edit := func(path string, f func(*bolt.Tx) error) {
		db, err := bolt.Open(path, fileMode, nil)
		lab.Check(t, err)
		lab.Check(t, errors.Join(db.Update(f), db.Close()))
	}
	edit(h.path, func(tx *bolt.Tx) error { return put(tx.Bucket(metaBucket), formatKey, []byte{0, 0, 0, Format + 1}) })
	expect(ErrFormat, h.path, zt.Origin)
	edit(h.path+"3", func(tx *bolt.Tx) error {
		_, err := tx.CreateBucket([]byte("something else"))
		return err
	})
	expect(ErrDamaged, h.path+"3", zt.Origin)
}

func TestNothingIsAppendedToAFileThatHasLeftItsPlace(t *testing.T) {
	h := create(t, 5, Options{})
	h.add(1)
	expectRefusal := func(when string) {
		t.Helper()
		entries, z := h.next(1)
		lab.Equal(t, "the file is gone "+when, errors.Is(h.Append(entries, z, nil, ""), ErrGone), true)
	}

	elsewhere := h.path + ".moved"
	lab.Check(t, os.Rename(h.path, elsewhere))
	expectRefusal("after a move")
	lab.Check(t, os.Rename(elsewhere, h.path))
	h.add(1)

	lab.Check(t, os.Remove(h.path))
	expectRefusal("after a deletion")

	// A backup still saves all that was acknowledged, but the log does not go on in that.
	lab.Check(t, h.Backup(h.path))
	expectRefusal("after a replacement")
	h.reopen(Options{})
	lab.Equal(t, "the count of changes", h.checkHistory(), 2)
}

package journal

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

func isOpen(h *history) bool {
	f := h.Log.(*database).db
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.db != nil
}

// shelved returns more logs than their shelf keeps open. Each has had one change, the first one first.
func shelved(t *testing.T) []*history {
	shelf := new(Shelf)
	var logs []*history
	for range MaxOpen + 10 {
		h := create(t, 1, Options{Shelf: shelf})
		t.Cleanup(func() { lab.Check(t, h.Close()) })
		h.add(1)
		logs = append(logs, h)
	}
	return logs
}

func TestAShelfBoundsTheOpenFilesAndLosesNothing(t *testing.T) {
	logs := shelved(t)
	var writers sync.WaitGroup
	for _, h := range logs {
		writers.Go(func() { h.add(2) })
	}
	writers.Wait()

	open := 0
	for _, h := range logs {
		changes := 0
		for _, err := range h.Backward(h.Stats().Last) {
			lab.Check(t, err)
			changes++
		}
		lab.Equal(t, "the changes", changes, 3)
	}
	for _, h := range logs {
		if isOpen(h) {
			open++
		}
	}
	lab.Equal(t, "the open files", open, MaxOpen)
}

func TestAClosedFileThatOthersHaveTouchedTakesNoChange(t *testing.T) {
	logs := shelved(t)
	deleted, written := logs[0], logs[1]
	lab.Check(t, os.Remove(deleted.path))
	other, z, err := start(written.path, Options{})
	lab.Check(t, err)
	(&history{Log: other, t: t, zone: z}).add(1)
	lab.Check(t, other.Close())

	for i, h := range []*history{deleted, written} {
		entries, z := h.next(1)
		if err := h.Append(entries, z, nil, ""); !errors.Is(err, ErrGone) {
			t.Errorf("log %d gives %v", i, err)
		}
		backup := filepath.Join(t.TempDir(), fmt.Sprint("backup", i))
		lab.Check(t, h.Backup(backup))
		stored, err := Inspect(backup)
		lab.Check(t, err)
		lab.Equal(t, "the backup", zt.All(stored.Zone), zt.All(h.zone))
		lab.Check(t, stored.Close())
	}
}

func TestCreateLaterWritesWithTheFirstChange(t *testing.T) {
	h := &history{t: t, path: filepath.Join(t.TempDir(), "new", "db"), zone: zt.Zone(t, "a TXT x")}
	first := h.file()
	h.Log = CreateLater(h.path, first, Options{MakeDir: true})
	lab.Check(t, h.SetDerivation(7))
	source, err := h.Source()
	lab.Check(t, err)
	lab.Equal(t, "the source", source.Parts, first.Parts)
	if _, err := os.Stat(filepath.Dir(h.path)); err == nil || !h.Stats().Unwritten {
		t.Fatal("something has been written")
	}

	h.add(1)
	lab.Check(t, h.Close())
	log, z, err := start(h.path, Options{})
	lab.Check(t, err)
	source, err = log.Source()
	lab.Check(t, errors.Join(err, log.Close()))
	lab.Equal(t, "the zone", zt.All(z), zt.All(h.zone))
	lab.Equal(t, "the stored source", zt.All(source.Zone), zt.All(first.Zone))
	lab.Equal(t, "the derivation", log.Stats().Derivation, 7)
}

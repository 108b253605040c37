package journal

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/journal/wal"
	"github.com/waypost-dns/waypost/internal/lab"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

// countAsBusy has the next commit start a log, however slow the machine is.
func (s *logState) countAsBusy() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.countedFrom = time.Now()
	s.commits = busyCommits
}

func hasLog(h *history) bool {
	s := &h.Log.(*database).log
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.open != nil
}

// A countingDisk counts flushes, and can be made to fail them or to run something during a transaction.
type countingDisk struct {
	realDisk
	flushes      atomic.Int64
	transactions atomic.Int64
	failsFlushes atomic.Bool
	meanwhile    func()
}

func (d *countingDisk) Update(db *bolt.DB, edit func(*bolt.Tx) error) error {
	d.transactions.Add(1)
	if d.meanwhile != nil {
		d.meanwhile()
	}
	return db.Update(edit)
}

func (d *countingDisk) Create(path string) (wal.File, error) {
	file, err := d.realDisk.Create(path)
	return countingFile{File: file, disk: d}, err
}

type countingFile struct {
	wal.File
	disk *countingDisk
}

func (f countingFile) Flush() error {
	f.disk.flushes.Add(1)
	if f.disk.failsFlushes.Load() {
		return errors.New("the disk has failed")
	}
	return nil
}

// withLog runs a test on a fake clock, with a database that has just got its log.
func withLog(t *testing.T, test func(*testing.T, *history, *countingDisk)) {
	synctest.Test(t, func(t *testing.T) {
		disk := new(countingDisk)
		h := create(t, 1500, Options{disk: disk, CheckpointBytes: 1 << 30})
		for range busyCommits {
			h.add(1)
		}
		synctest.Wait()
		disk.flushes.Store(0)
		disk.transactions.Store(0)
		test(t, h, disk)
		lab.Check(t, h.Close())
	})
}

// crashCopy returns a copy of a database's files, as a crash would leave them now.
func crashCopy(t *testing.T, h *history) string {
	dir := t.TempDir()
	lab.Files{"db": lab.ReadFile(t, h.path)}.Write(t, dir)
	if log, err := os.ReadFile(LogPath(h.path)); err == nil {
		lab.Files{"db" + LogSuffix: string(log)}.Write(t, dir)
	}
	return filepath.Join(dir, "db")
}

// expectWhole checks that a database has the zone and the whole history, and is one file after a start and a stop.
func expectWhole(t *testing.T, h *history, path string) {
	t.Helper()
	log, z, err := start(path, Options{})
	lab.Check(t, err)
	lab.Equal(t, "the zone", zt.All(z), zt.All(h.zone))
	lab.Equal(t, "the changes", (&history{Log: log, t: t, zone: z}).checkHistory(), h.Stats().Entries)
	lab.Check(t, log.Close())
	files, err := os.ReadDir(filepath.Dir(path))
	lab.Check(t, err)
	lab.Equal(t, "the files", len(files), 1)
}

func TestABusyDatabaseFlushesOnceForACommit(t *testing.T) {
	withLog(t, func(t *testing.T, h *history, disk *countingDisk) {
		// These go round the ring twice.
		const commits = 2100
		for range commits {
			h.add(1)
			synctest.Wait()
		}
		lab.Equal(t, "the flushes", disk.flushes.Load(), commits)
		lab.Equal(t, "the transactions", disk.transactions.Load(), 4)
		lab.Equal(t, "the changes", h.checkHistory(), busyCommits+commits)
		expectWhole(t, h, crashCopy(t, h))
	})
}

func TestAnIdleDatabaseIsOneFile(t *testing.T) {
	withLog(t, func(t *testing.T, h *history, _ *countingDisk) {
		h.add(5)
		time.Sleep(3 * idlePeriod)
		if _, err := os.Stat(LogPath(h.path)); err == nil || hasLog(h) {
			t.Error("the log is still there")
		}
		expectWhole(t, h, crashCopy(t, h))
	})
}

func TestABackupNeedsNoLog(t *testing.T) {
	withLog(t, func(t *testing.T, h *history, _ *countingDisk) {
		h.add(5)
		backup := filepath.Join(t.TempDir(), "backup")
		lab.Check(t, h.Backup(backup))
		expectWhole(t, h, backup)
	})
}

func TestCommitsGoOnDuringEachStepOfACheckpoint(t *testing.T) {
	withLog(t, func(t *testing.T, h *history, disk *countingDisk) {
		h.add(100)
		h.SetHistoryLimits(HistoryLimits{Bytes: 5000})
		disk.meanwhile = func() { h.add(2) }
		lab.Check(t, h.Log.(*database).renewCheckpoint())
		disk.meanwhile = nil

		entries := h.Stats().Entries
		if h.checkHistory() != entries || entries > 100 || !h.Reaches(h.Stats().Last, h.zone.Serial()-3) {
			t.Errorf("the history has %d entries; %+v", h.checkHistory(), h.Stats())
		}
		expectWhole(t, h, crashCopy(t, h))
	})
}

func TestALogThatFailsOrIsDeletedLosesNothing(t *testing.T) {
	for _, spoil := range []func(*history, *countingDisk){
		func(_ *history, disk *countingDisk) { disk.failsFlushes.Store(true) },
		func(h *history, _ *countingDisk) { _ = os.Remove(LogPath(h.path)) },
	} {
		withLog(t, func(t *testing.T, h *history, disk *countingDisk) {
			h.add(3)
			spoil(h, disk)
			h.add(1)
			h.add(1)
			synctest.Wait()
			expectWhole(t, h, crashCopy(t, h))
		})
	}
}

func TestADatabaseDoesNotOpenWithoutItsWholeLog(t *testing.T) {
	withLog(t, func(t *testing.T, h *history, _ *countingDisk) {
		for range 3 {
			h.add(1)
		}
		path := crashCopy(t, h)
		log := []byte(lab.ReadFile(t, LogPath(path)))
		flipped := func(at int) []byte {
			content := bytes.Clone(log)
			content[at] ^= 1
			return content
		}
		for want, content := range map[string][]byte{
			"is missing; put that back": nil,
			"is another":                flipped(15),
			"is cut off":                log[:len(log)/2],
			"fails its checksum":        flipped(2*4096 + 100),
		} {
			lab.Check(t, os.RemoveAll(LogPath(path)))
			if content != nil {
				lab.Check(t, os.WriteFile(LogPath(path), content, fileMode))
			}
			if _, err := Inspect(path); !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
	})
}

package journal

import (
	"errors"
	"fmt"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/journal/codec"
	"github.com/waypost-dns/waypost/internal/journal/damage"
	"github.com/waypost-dns/waypost/internal/journal/wal"
)

// This file has the life of a database's write-ahead log. A database has one only while it is busy: making and
// ending it costs several flushes, an open file and a goroutine.

const (
	// LogSuffix ends the name of a database's write-ahead log.
	LogSuffix = ".wal"

	// A database gets a log once it has had busyCommits commits within busyPeriod, and loses it after idlePeriod
	// without any.
	busyCommits = 4
	busyPeriod  = time.Second
	idlePeriod  = 2 * time.Second
)

// LogPath returns where a database has its write-ahead log, while it has one. Whoever moves a database that was not
// closed must move that too.
func LogPath(database string) string {
	if target, err := filepath.EvalSymlinks(database); err == nil {
		database = target
	}
	return database + LogSuffix
}

// logState is a database's part in its write-ahead log.
type logState struct {
	// id is what the next commit to bbolt stores as State.LogID. It becomes 0 only after the last append.
	id atomic.Uint64

	// mu is held around each append, and guards the fields below.
	mu sync.Mutex
	// open is nil unless the log takes appends, which it does only once the stored state names it.
	open *wal.Log
	// nudge wakes the goroutine that keeps the log. It is nil while there is none.
	nudge  chan struct{}
	keeper sync.WaitGroup
	// commits counts those without the log since countedFrom, which lies ahead after a failure.
	commits     int
	countedFrom time.Time
}

// wakeKeeper needs s.mu.
func (s *logState) wakeKeeper() {
	select {
	case s.nudge <- struct{}{}:
	default:
	}
}

// appendToLog makes a batch durable and publishes it. It reports false if the batch must go to bbolt instead.
func (d *database) appendToLog(b batch) bool {
	s := &d.log
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.open == nil {
		d.noteUnloggedCommit()
		return false
	}
	if d.inDoubt.Load() || d.db.checkInPlace() != nil {
		return false
	}

	h := d.head.Load()
	end, err := s.open.Append(h.storedOffset, wal.Offset(h.LogOffset), b.Encode())
	if errors.Is(err, wal.ErrNoRoom) {
		return false
	}
	if err != nil {
		// The record may be on the disk or not. The next commit to bbolt settles that, by no longer naming the log.
		s.stopAppending()
		s.countedFrom = time.Now().Add(retryAfter)
		return false
	}

	d.publishMu.Lock()
	next := *d.head.Load()
	next.add(b)
	next.LogOffset = uint64(end)
	d.head.Store(&next)
	d.publishMu.Unlock()

	if end-next.storedOffset > wal.RingBytes/2 {
		s.wakeKeeper()
	}
	return true
}

// stopAppending needs s.mu.
func (s *logState) stopAppending() {
	s.open = nil
	s.id.Store(0)
	s.wakeKeeper()
}

// noteUnloggedCommit starts a log if the database has become busy. The caller holds d.log.mu.
func (d *database) noteUnloggedCommit() {
	s := &d.log
	switch since := time.Since(s.countedFrom); {
	case since < 0:
		return
	case since > busyPeriod:
		s.countedFrom = time.Now()
		s.commits = 0
	}
	s.commits++
	if s.commits < busyCommits || s.nudge != nil || !d.db.shelf.admitLog() {
		return
	}

	s.nudge = make(chan struct{}, 1)
	s.keeper.Go(func() {
		defer d.db.shelf.releaseLog()
		// The database stays open, and so locked, for as long as it has a log.
		err := d.db.with(func(*bolt.DB) error { return d.keepLog() })

		s.mu.Lock()
		s.nudge = nil
		if err != nil {
			s.countedFrom = time.Now().Add(retryAfter)
		}
		s.mu.Unlock()
		if err != nil && !errors.Is(err, errNoPlaceForLog) {
			d.options.OnCheckpoint(0, fmt.Errorf("keeping the log of %s: %w", d.db.Path(), err))
		}
	})
}

var errNoPlaceForLog = errors.New("there is no place for a log")

// keepLog makes a log, empties it into bbolt whenever it is half full, and ends it once the database is idle.
func (d *database) keepLog() error {
	// The file may still be that of an earlier log, which has changes that bbolt lacks.
	if err := d.endLog(); err != nil {
		return err
	}
	path := LogPath(d.db.Path())
	if !wal.FitsBeside(path[:len(path)-len(LogSuffix)]) {
		return errNoPlaceForLog
	}
	log, err := wal.Create(d.options.disk, path)
	if err != nil {
		// Commits then take two flushes, but work as long as the database itself can be written.
		return errNoPlaceForLog
	}

	s := &d.log
	s.id.Store(uint64(log.ID))
	err = d.storeLogged()
	if err == nil {
		err = d.useLog(log)
	}
	s.mu.Lock()
	s.stopAppending()
	s.mu.Unlock()
	err = errors.Join(err, log.Close(), d.endLog())
	if d.head.Load().LogID == 0 && !d.inDoubt.Load() {
		// The log is still there if the state has never come to name it.
		_ = wal.Remove(d.options.disk, path, log.ID)
	}
	return err
}

// useLog has appends go to a log, until that is to end.
func (d *database) useLog(log *wal.Log) error {
	s := &d.log
	s.mu.Lock()
	s.open = log
	s.mu.Unlock()

	idle := time.NewTicker(idlePeriod)
	defer idle.Stop()
	lastOffset := d.head.Load().LogOffset
	for s.id.Load() != 0 && !d.closing.Load() {
		select {
		case <-s.nudge:
			if h := d.head.Load(); wal.Offset(h.LogOffset)-h.storedOffset <= wal.RingBytes/2 {
				continue
			}
			if err := d.storeLogged(); err != nil {
				return err
			}
		case <-idle.C:
			offset := d.head.Load().LogOffset
			if offset == lastOffset {
				return nil
			}
			lastOffset = offset
		}
	}
	return nil
}

// storeLogged moves the changes that only the log has into bbolt, as every commit does. Unlike others, it also
// writes to a file that has been moved, which would otherwise be left without them.
func (d *database) storeLogged() error {
	d.writeTurn <- struct{}{}
	defer func() { <-d.writeTurn }()
	return d.commitInTurn(func(*bolt.Tx, *head) error { return nil })
}

// endLog makes the database whole in itself, if it names a log that takes no more appends.
func (d *database) endLog() error {
	if d.head.Load().LogID == 0 {
		return nil
	}
	return d.storeLogged()
}

// awaitEndOfLog returns once the log's goroutine has ended. The database must be closing.
func (d *database) awaitEndOfLog() {
	d.log.mu.Lock()
	d.log.wakeKeeper()
	d.log.mu.Unlock()
	d.log.keeper.Wait()
}

// readLog returns the batches that only the log of a stored state has, and the offset after them.
func readLog(database string, state codec.State) ([]codec.Commit, wal.Offset, error) {
	if state.LogID == 0 {
		return nil, wal.Offset(state.LogOffset), nil
	}
	payloads, end, err := wal.Read(LogPath(database), wal.ID(state.LogID), wal.Offset(state.LogOffset))
	commits := make([]codec.Commit, len(payloads))
	for i, payload := range payloads {
		commit, ok := codec.DecodeCommit(payload)
		if !ok {
			return nil, 0, damage.Errorf("a record of its log is malformed")
		}
		commits[i] = commit
	}
	return commits, end, err
}

package journal

import (
	"context"
	"errors"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/journal/codec"
)

const (
	// trimEvery is how often the history is searched for changes that have grown too old.
	trimEvery = time.Minute
	// retryAfter is the pause after background work has failed.
	retryAfter = 10 * time.Second
	// restFactor is the pause after a checkpoint, as a multiple of the time that it took.
	restFactor = 8

	// The next checkpoint is due when the changes after the last reach a quarter of its size, and overdue when they
	// reach all of it. The two limits bound what a start replays, however large the zone is.
	dueDivisor      = 4
	maxDueBytes     = 64 << 20
	maxOverdueBytes = 256 << 20
)

var errStopping = errors.New("the database is closing")

// checkpointDue reports whether a start would have enough to replay to justify a new checkpoint.
func (d *database) checkpointDue() bool {
	h := d.head.Load()
	return h.replayBytes >= max(d.options.CheckpointBytes, min(h.checkpointBytes()/dueDivisor, maxDueBytes))
}

// checkpointOverdue reports whether a start would have so much to replay that a new checkpoint
// must not wait.
func (d *database) checkpointOverdue() bool {
	h := d.head.Load()
	return h.replayBytes >= min(h.checkpointBytes(), maxOverdueBytes)
}

func (h *head) checkpointBytes() int64 { return int64(h.Checkpoint.Chunks) * codec.ChunkBytes }

// wantsCheckpointNow reports whether a checkpoint is due, and need not wait. After each comes a rest, so
// that a flood of changes, such as an import, does not have the zone rewritten all the time.
func (d *database) wantsCheckpointNow() bool {
	return d.checkpointDue() && (d.restLeft() <= 0 || d.checkpointOverdue())
}

func (d *database) restLeft() time.Duration { return time.Until(time.Unix(0, d.restsUntil.Load())) }

// maintain is the background work. It renews the checkpoint, or else trims the history.
func (d *database) maintain(context.Context) schedule.Next {
	start := time.Now()
	renews := d.wantsCheckpointNow()
	var err error
	if renews {
		err = d.renewCheckpoint()
		d.restsUntil.Store(time.Now().Add(restFactor * time.Since(start)).UnixNano())
	} else {
		err = d.trim()
	}
	if errors.Is(err, errStopping) {
		return schedule.Next{}
	}
	if renews || err != nil {
		d.options.OnCheckpoint(time.Since(start), d.writeError(err))
	}

	switch {
	case err != nil:
		return schedule.Next{Delay: retryAfter, Pause: retryAfter}
	case d.restLeft() > 0:
		return schedule.Next{Delay: min(d.restLeft(), trimEvery) + time.Millisecond}
	case d.checkpointDue():
		return schedule.Next{Delay: time.Millisecond}
	case d.hasHistoryToTrim():
		return schedule.Next{Delay: trimEvery}
	}
	return schedule.Next{}
}

// hasHistoryToTrim reports whether the checkpoint covers any change. No other may be dropped.
func (d *database) hasHistoryToTrim() bool {
	h := d.head.Load()
	return h.First <= h.Checkpoint.At
}

// renewCheckpoint writes the current zone as the checkpoint, and deletes what that makes needless.
func (d *database) renewCheckpoint() error {
	d.imageMu.Lock()
	defer d.imageMu.Unlock()

	// The closure gets copies of these fields. If it used start, it would keep that whole version
	// of the zone in memory for as long as the writing takes.
	start := d.head.Load()
	at := start.Last
	coveredBytes := start.replayBytes
	writeErr := d.writeImage(start.zone, stepBytes, func(_ *bolt.Tx, h *head, written codec.Image) error {
		h.Checkpoint = codec.Checkpoint{Image: written, At: at}
		h.replayBytes -= coveredBytes
		return nil
	})

	// Clean up after a failure too. On a full disk, updates need the room more than a checkpoint.
	return errors.Join(writeErr, d.dropStrayChunks(), d.trim())
}

// commitStep commits one step of a longer job. Once Close has been called it refuses, so that Close
// need not wait for the whole job.
func (d *database) commitStep(edit func(tx *bolt.Tx, h *head) error) error {
	if d.closing.Load() {
		return errStopping
	}
	return d.commit(edit)
}

// trim deletes the oldest changes, until the history is within its limits or has only the changes
// that the checkpoint lacks.
func (d *database) trim() error {
	more := d.canDropOldest(d.head.Load())
	for more {
		err := d.commitStep(func(tx *bolt.Tx, h *head) error {
			if err := d.trimStep(tx, h); err != nil {
				return err
			}
			// This is decided inside the commit. Afterwards, updates would have added to the history
			// again, and chasing them would double the number of commits.
			more = d.canDropOldest(h)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// trimStep deletes as many of the oldest changes as one step may.
func (d *database) trimStep(tx *bolt.Tx, h *head) error {
	changes := tx.Bucket(changesBucket)
	bytes := 0
	for d.canDropOldest(h) && bytes < stepBytes {
		key := changeKey(h.First)
		bytes += len(changes.Get(key))
		if err := changes.Delete(key); err != nil {
			return err
		}
		h.index.dropOldest()
		h.First++
	}
	return nil
}

// canDropOldest reports whether the oldest change is both beyond the limits of the history and
// covered by the checkpoint.
func (d *database) canDropOldest(h *head) bool {
	return h.index.exceeds(*d.limits.Load()) && h.First <= h.Checkpoint.At
}

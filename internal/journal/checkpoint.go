package journal

import (
	"errors"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/journal/codec"
)

const (
	// trimEvery is how often the history is searched for changes that have grown too old.
	trimEvery = time.Minute
	// retryAfter is the pause after background work has failed.
	retryAfter = 10 * time.Second
	// restFactor is the pause after a checkpoint, as a multiple of the time that it took.
	restFactor = 8

	// The next checkpoint is due when the changes after the last reach an eighth of the zone's size,
	// and overdue when they reach half of it.
	dueDivisor     = 8
	overdueDivisor = 2
)

var errStopping = errors.New("the database is closing")

// checkpointDue reports whether a start would have enough to replay to justify a new checkpoint.
func (d *database) checkpointDue() bool {
	h := d.head.Load()
	return h.replayBytes >= max(d.options.CheckpointBytes, int64(h.zone.Size().Bytes/dueDivisor))
}

// checkpointOverdue reports whether a start would have so much to replay that a new checkpoint
// must not wait.
func (d *database) checkpointOverdue() bool {
	h := d.head.Load()
	return h.replayBytes >= int64(h.zone.Size().Bytes/overdueDivisor)
}

// wakeMaintenance makes the background work look whether a checkpoint is due. It never blocks.
func (d *database) wakeMaintenance() {
	select {
	case d.wake <- struct{}{}:
	default:
	}
}

// maintain is the background work. It renews the checkpoint and trims the history until Close.
func (d *database) maintain() {
	trimTicker := time.NewTicker(trimEvery)
	defer trimTicker.Stop()
	for {
		var err error
		start := time.Now()
		select {
		case <-d.stop:
			return
		case <-trimTicker.C:
			err = d.trim()
			if err == nil {
				continue
			}
		case <-d.wake:
			if !d.checkpointDue() {
				continue
			}
			start = time.Now()
			err = d.renewCheckpoint()
		}
		if errors.Is(err, errStopping) {
			return
		}

		d.options.OnCheckpoint(time.Since(start), d.writeError(err))
		if err != nil {
			d.pauseAfterFailure()
		} else {
			d.rest(restFactor * time.Since(start))
		}
	}
}

func (d *database) pauseAfterFailure() {
	select {
	case <-d.stop:
	case <-time.After(retryAfter):
	}
}

// rest pauses after a checkpoint, so that a flood of changes, such as an import, does not have the
// zone rewritten all the time. It ends early if the next checkpoint becomes overdue. Since it uses
// up the wake-ups that come meanwhile, it leaves one behind.
func (d *database) rest(pause time.Duration) {
	timer := time.NewTimer(pause)
	defer timer.Stop()
	for {
		select {
		case <-d.stop:
			return
		case <-timer.C:
			d.wakeMaintenance()
			return
		case <-d.wake:
			if d.checkpointOverdue() {
				d.wakeMaintenance()
				return
			}
		}
	}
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
	select {
	case <-d.stop:
		return errStopping
	default:
		return d.commit(edit)
	}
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

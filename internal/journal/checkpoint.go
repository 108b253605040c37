package journal

import (
	"errors"
	"fmt"
	"time"

	bolt "go.etcd.io/bbolt"
)

const (
	// trimEvery is how often history that has only grown old is looked for.
	trimEvery  = time.Minute
	retryAfter = 10 * time.Second
	// restFactor is how many times as long as a checkpoint took the next one waits.
	restFactor = 8
)

var errStopping = errors.New("the database is closing")

func (d *database) checkpointDue() bool {
	h := d.head.Load()
	return h.uncovered >= max(d.options.CheckpointBytes, int64(h.zone.Size().Bytes/8))
}

func (d *database) maintain() {
	aging := time.NewTicker(trimEvery)
	defer aging.Stop()
	for {
		var err error
		start := time.Now()
		select {
		case <-d.stop:
			return
		case <-aging.C:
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
		if err != nil {
			err = fmt.Errorf("writing %s: %w", d.db.Path(), err)
		}
		d.options.OnCheckpoint(time.Since(start), err)
		if err != nil {
			select {
			case <-d.stop:
			case <-time.After(retryAfter):
			}
		} else {
			d.rest(restFactor * time.Since(start))
		}
	}
}

// rest keeps a flood of changes, such as an import, from rewriting the zone without
// pause. It ends early if a restart would have to replay half of the zone.
func (d *database) rest(long time.Duration) {
	over := time.NewTimer(long)
	defer over.Stop()
	for resting := true; resting; {
		select {
		case <-d.stop:
			return
		case <-over.C:
			resting = false
		case <-d.wake:
			h := d.head.Load()
			resting = h.uncovered < int64(h.zone.Size().Bytes/2)
		}
	}
	select {
	case d.wake <- struct{}{}:
	default:
	}
}

func (d *database) renewCheckpoint() error {
	d.images.Lock()
	defer d.images.Unlock()
	start := d.head.Load()
	last, covered := start.last, start.uncovered // so that nothing here holds the old version
	written := d.writeImage(start.zone, stepBytes, func(_ *bolt.Tx, h *head, written image) error {
		h.checkpoint = checkpoint{written, last}
		h.uncovered -= covered
		return nil
	})
	// After a failure too: on a full disk, updates need the room more.
	return errors.Join(written, d.dropStrayChunks(), d.trim())
}

// step is a commit that Close can cut off.
func (d *database) step(edit func(tx *bolt.Tx, h *head) error) error {
	select {
	case <-d.stop:
		return errStopping
	default:
		return d.commit(edit)
	}
}

// trim deletes the oldest changes, but none that the checkpoint lacks.
func (d *database) trim() error {
	excess := func(h *head) bool { return h.index.excess(*d.keep.Load()) && h.first <= h.checkpoint.at }
	// Updates keep adding to the excess. Chasing them would double their commits.
	for more := excess(d.head.Load()); more; {
		err := d.step(func(tx *bolt.Tx, h *head) error {
			changes := tx.Bucket(changesBucket)
			for bytes := 0; excess(h) && bytes < stepBytes; h.first++ {
				key := changeKey(h.first)
				bytes += len(changes.Get(key))
				h.index.dropOldest()
				if err := changes.Delete(key); err != nil {
					return err
				}
			}
			more = excess(h)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

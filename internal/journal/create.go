package journal

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/base/durable"
	"github.com/waypost-dns/waypost/internal/journal/codec"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// Create makes a database that holds a zone and no history. If first has Parts, it also becomes the
// log's source. The file appears complete or not at all, and never replaces another.
func Create(path string, first zonefile.File, options Options) (Log, error) {
	h, err := createFile(path, first)
	if err != nil {
		return nil, fmt.Errorf("creating %s: %w", path, err)
	}
	db, err := openBolt(path, readWrite)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return newDatabase(db, h, options).start(), nil
}

// createFile writes the database under another name, closes it, and then gives it its own.
func createFile(path string, first zonefile.File) (head, error) {
	draft := path + ".creating"
	if err := os.Remove(draft); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return head{}, err
	}
	defer os.Remove(draft)

	db, err := openBolt(draft, readWrite)
	if err != nil {
		return head{}, err
	}
	d := newDatabase(db, newHead(first.Zone), Options{})
	fillErr := d.fill(first)
	if err := errors.Join(fillErr, d.Close()); err != nil {
		return head{}, err
	}
	return *d.head.Load(), durable.Publish(draft, path)
}

// fill gives an empty database its buckets and its first image, which serves as both the checkpoint
// and the source. Nobody else knows the database yet, so d.imageMu is not needed.
func (d *database) fill(first zonefile.File) error {
	err := d.commit(func(tx *bolt.Tx, _ *head) error { return createBuckets(tx) })
	if err != nil {
		return err
	}
	return d.writeImage(first.Zone, creationStepBytes, func(tx *bolt.Tx, h *head, written codec.Image) error {
		h.Checkpoint.Image = written
		if first.Parts == nil {
			return nil
		}
		h.Source = written
		h.parts = first.Parts
		return putParts(tx, written, first.Parts)
	})
}

package journal

import (
	"errors"
	"fmt"
	"slices"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/journal/codec"
	"github.com/waypost-dns/waypost/internal/journal/stock"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// formatWithoutSource is the version of the format that did not store the zone file.
const formatWithoutSource = 1

// migrateStock converts a database of CoreDNS's own dynupdate, after making a backup of it. It
// takes one transaction, so the file is always whole in one format or the other.
func (d *database) migrateStock() (backup string, err error) {
	backup, err = stock.Backup(d.db.Path())
	if err != nil {
		return "", fmt.Errorf("making a backup: %w", err)
	}
	return backup, d.commit(func(tx *bolt.Tx, h *head) error {
		if err := errors.Join(stock.Delete(tx), createBuckets(tx)); err != nil {
			return err
		}
		h.Checkpoint.ID = 1
		return putChunks(tx, &h.Checkpoint.Image, slices.Collect(codec.PageChunks(h.zone)))
	})
}

// recoverSource gives a database of formatWithoutSource its zone file back, by undoing every
// change. It does nothing if the history is no longer complete.
func (d *database) recoverSource() error {
	h := d.head.Load()
	if h.First != 1 {
		return nil
	}

	original := h.zone
	for e, err := range d.Backward(h.Last) {
		if err != nil {
			return err
		}
		txn := original.Begin()
		if err := txn.Apply(e.Diff.Reverse()); err != nil {
			return err
		}
		original = txn.Snapshot()
	}

	staged, err := d.Stage(zonefile.File{Zone: original})
	if err != nil {
		return err
	}
	defer staged.Release()
	return d.Append(nil, h.zone, staged, "")
}

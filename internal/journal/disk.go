package journal

import (
	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/journal/wal"
)

// A disk is all that a running database changes its files through. Tests have one that loses power.
type disk interface {
	wal.Disk
	// Update runs a transaction of bbolt.
	Update(*bolt.DB, func(*bolt.Tx) error) error
}

type realDisk struct{ wal.OS }

func (realDisk) Update(db *bolt.DB, edit func(*bolt.Tx) error) error { return db.Update(edit) }

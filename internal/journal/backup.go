package journal

import (
	"errors"

	bolt "go.etcd.io/bbolt"
)

// Backup takes a path and not a writer, because a slow writer would prolong the transaction, and
// so hold up a commit that has to enlarge the database.
func (d *database) Backup(path string) error {
	err := ErrGone
	var copied head
	if !d.head.Load().unwritten {
		err = d.db.with(func(db *bolt.DB) error { return d.copyFile(db, path, &copied) })
	}
	if errors.Is(err, ErrGone) {
		return writeCopy(path, d.head.Load().zone, d.Stats().OwnSignatures)
	}
	if err != nil || copied.LogID == 0 {
		return err
	}

	// The copy has no log, so it gets those changes itself.
	db, err := openBolt(path, readWrite)
	if err != nil {
		return err
	}
	copied.LogID = 0
	return errors.Join(db.Update(copied.store), db.Close())
}

// copyFile copies what bbolt has, and fills in the head that belongs to that.
func (d *database) copyFile(db *bolt.DB, path string, h *head) error {
	d.writeTurn <- struct{}{}
	*h = *d.head.Load()
	tx, err := db.Begin(false)
	<-d.writeTurn
	if err != nil {
		return err
	}
	return errors.Join(tx.CopyFile(path, fileMode), tx.Rollback())
}

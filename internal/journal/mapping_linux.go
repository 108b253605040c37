package journal

import (
	bolt "go.etcd.io/bbolt"
	"golang.org/x/sys/unix"
)

// releaseMapping takes the database's pages out of the process's resident
// memory. Queries never read them, and they stay in the kernel's cache.
func releaseMapping(db *bolt.DB) {
	// The transaction keeps the mapping in place. Failure costs nothing but memory.
	_ = db.View(func(tx *bolt.Tx) error {
		_, _, _ = unix.Syscall(unix.SYS_MADVISE, db.Info().Data, uintptr(tx.Size()), unix.MADV_DONTNEED)
		return nil
	})
}

package journal

import (
	bolt "go.etcd.io/bbolt"
	"golang.org/x/sys/unix"
)

// releaseMapping takes the database's pages out of the process's resident
// memory. Queries never read them, and they stay in the kernel's cache. The
// transaction keeps the mapping in place meanwhile.
func releaseMapping(tx *bolt.Tx) {
	// A failure is ignored, since it costs nothing but memory.
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, tx.DB().Info().Data, uintptr(tx.Size()), unix.MADV_DONTNEED)
}

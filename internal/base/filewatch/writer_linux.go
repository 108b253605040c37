package filewatch

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// zfsMagic is the type of ZFS, for which package unix has no constant.
const zfsMagic = 0x2fc12fc1

// isOpenForWriting reports whether some program is known to have a file open for writing. It asks
// for a read lease, which the kernel denies while there is a writer.
func isOpenForWriting(path string) bool {
	file, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK, 0)
	if err != nil {
		return false
	}
	defer file.Close() // This also gives the lease back.

	// Network file systems deny leases for other reasons too.
	if !isOnLocalFileSystem(file) {
		return false
	}
	_, err = unix.FcntlInt(file.Fd(), unix.F_SETLEASE, unix.F_RDLCK)
	return errors.Is(err, unix.EAGAIN)
}

func isOnLocalFileSystem(file *os.File) bool {
	var system unix.Statfs_t
	if err := unix.Fstatfs(int(file.Fd()), &system); err != nil {
		return false
	}
	switch uint32(system.Type) {
	case unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, zfsMagic,
		unix.TMPFS_MAGIC, unix.OVERLAYFS_SUPER_MAGIC:
		return true
	}
	return false
}

// reportsChanges reports whether the kernel hears of every change in a directory.
func reportsChanges(path string) bool {
	dir, err := os.Open(path)
	if err != nil {
		return false
	}
	defer dir.Close()
	return isOnLocalFileSystem(dir)
}

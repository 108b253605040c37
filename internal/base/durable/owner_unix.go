//go:build unix

package durable

import (
	"os"
	"syscall"
)

// inheritOwner gives a file the owner and group of a directory, if the process runs as root and the
// directory belongs to somebody else.
func inheritOwner(file *os.File, dir string) error {
	if os.Geteuid() != 0 {
		return nil
	}
	info, err := os.Stat(dir)
	if err != nil {
		return err
	}
	if owner, ok := info.Sys().(*syscall.Stat_t); ok && owner.Uid != 0 {
		return file.Chown(int(owner.Uid), int(owner.Gid))
	}
	return nil
}

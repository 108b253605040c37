package stock

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/waypost-dns/waypost/internal/base/durable"
)

// backupMode keeps a backup as private as the database itself.
const backupMode = 0o600

// Backup copies a database to a new file beside it, and returns the copy's path. The copy appears
// complete or not at all, and replaces no earlier backup.
func Backup(path string) (backup string, err error) {
	draft := path + ".creating"
	defer os.Remove(draft)
	if err := copyFile(path, draft); err != nil {
		return "", err
	}

	backup, err = unusedBackupPath(path)
	if err != nil {
		return "", err
	}
	return backup, durable.Publish(draft, backup)
}

// unusedBackupPath returns the first of PATH.coredns-backup, PATH.coredns-backup-2 and so on that
// does not exist.
func unusedBackupPath(path string) (string, error) {
	backup := path + ".coredns-backup"
	for n := 2; ; n++ {
		_, err := os.Lstat(backup)
		if errors.Is(err, fs.ErrNotExist) {
			return backup, nil
		}
		if err != nil {
			return "", err
		}
		backup = fmt.Sprintf("%s.coredns-backup-%d", path, n)
	}
}

// copyFile makes a new file with the content of another, and flushes it to the disk.
func copyFile(from, to string) error {
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer in.Close()

	// A draft that a crash left behind may be a link to a finished backup, so it must not be
	// overwritten in place.
	if err := os.Remove(to); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	out, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, backupMode)
	if err != nil {
		return err
	}
	_, err = io.Copy(out, in)
	return errors.Join(err, out.Sync(), out.Close())
}

// Package durable writes files so that a crash leaves them whole or absent. [WriteFile] replaces a
// small file, and [Publish] gives a name to a new one that the caller has written.
package durable

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
)

const dirMode = 0o750

// WriteFile replaces a file in one step. When it runs as root, it gives the file the owner of its
// directory, so that a server can read what its operator writes.
func WriteFile(path string, content []byte, mode fs.FileMode) error {
	dir := filepath.Dir(path)
	draft, err := os.CreateTemp(dir, ".draft-*")
	if err != nil {
		return BlameDir(dir, err)
	}
	defer os.Remove(draft.Name())

	_, writeErr := draft.Write(content)
	err = errors.Join(writeErr, draft.Chmod(mode), inheritOwner(draft, dir), draft.Sync(), draft.Close())
	if err != nil {
		return err
	}

	if err := os.Rename(draft.Name(), path); err != nil {
		return err
	}
	return SyncDir(dir)
}

// BlameDir rewords the failure to make a temporary file, whose name would mean nothing to the user.
func BlameDir(dir string, err error) error {
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return fmt.Errorf("cannot make a file in the directory %s: %w", dir, err)
}

// Publish makes a finished and flushed file appear under path, durably. If that name is taken, the
// error matches fs.ErrExist. The draft's own name may remain, so the caller should remove it.
func Publish(draft, path string) error {
	// Unlike a rename, a link fails if the name is taken. But some file systems have no links.
	err := os.Link(draft, path)
	if err != nil && !errors.Is(err, fs.ErrExist) {
		err = os.Rename(draft, path)
	}
	if err != nil {
		return err
	}
	return SyncDir(filepath.Dir(path))
}

// SyncDir makes the names in a directory durable. It does nothing on Windows, which cannot flush a
// directory.
func SyncDir(path string) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// MakeDir makes a directory and those above it, durably, unless they exist.
func MakeDir(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	parent := filepath.Dir(path)
	if err := MakeDir(parent); err != nil {
		return err
	}
	if err := os.Mkdir(path, dirMode); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return SyncDir(parent)
}

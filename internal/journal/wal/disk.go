package wal

import (
	"io"
	"os"

	"github.com/waypost-dns/waypost/internal/base/durable"
)

// fileMode keeps a log as private as its database.
const fileMode = 0o600

// Disk is all that a log changes its files through. Tests have one that loses power.
type Disk interface {
	// Create makes a file that must not exist yet.
	Create(path string) (File, error)
	Remove(path string) error
	// SyncDir makes the names in a directory durable.
	SyncDir(path string) error
}

// File is a file of a Disk.
type File interface {
	io.WriterAt
	io.Closer
	// Flush makes all writes durable.
	Flush() error
}

// OS is the real Disk.
type OS struct{}

// Create implements Disk.
func (OS) Create(path string) (File, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, fileMode)
	if err != nil {
		return nil, err
	}
	return osFile{file}, nil
}

// Remove implements Disk.
func (OS) Remove(path string) error { return os.Remove(path) }

// SyncDir implements Disk.
func (OS) SyncDir(path string) error { return durable.SyncDir(path) }

type osFile struct{ *os.File }

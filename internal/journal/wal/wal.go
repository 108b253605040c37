package wal

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
)

const (
	blockBytes = 4096
	// RingBytes is the room for records.
	RingBytes = 4 << 20
	// MaxPayload is the size of the largest payload.
	MaxPayload = RingBytes / 4

	magic     = "waypost log 1\n"
	fileBytes = blockBytes + RingBytes

	// These are the offsets of the fields of a record.
	idAt       = 4
	previousAt = 12
	lengthAt   = 20
	payloadAt  = 24
)

var (
	be         = binary.BigEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// ID tells a log from all others. It is random, so no payload can pose as a record, and it is never 0.
type ID uint64

// Offset is a point in a log. It counts all bytes that have passed through the ring.
type Offset uint64

// ErrNoRoom means that a record was not written, since it is too large or the ring is full.
var ErrNoRoom = errors.New("the log has no room for the record")

var errGone = errors.New("the log was deleted, moved or replaced")

// Log is a log that is open for appending. Only one call may run at a time.
type Log struct {
	ID ID

	path     string
	file     File
	identity fs.FileInfo
	buffer   []byte
}

// Create makes a log durably, in the place of any other file at the path.
func Create(disk Disk, path string) (*Log, error) {
	if err := disk.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	file, err := disk.Create(path)
	if err != nil {
		return nil, err
	}
	l := &Log{ID: ID(rand.Uint64() | 1), path: path, file: file}
	if err := l.format(disk); err != nil {
		return nil, errors.Join(err, file.Close(), disk.Remove(path))
	}
	return l, nil
}

func (l *Log) format(disk Disk) (err error) {
	// Large writes would make large pages in the kernel's cache, and each flush would write all of one.
	block := make([]byte, blockBytes)
	for at := int64(blockBytes); at < fileBytes; at += blockBytes {
		if _, err := l.file.WriteAt(block, at); err != nil {
			return err
		}
	}
	copy(block, header(l.ID))
	if _, err := l.file.WriteAt(block, 0); err != nil {
		return err
	}
	if err := l.file.Flush(); err != nil {
		return err
	}
	l.identity, err = os.Stat(l.path)
	return errors.Join(err, disk.SyncDir(filepath.Dir(l.path)))
}

func header(id ID) []byte { return be.AppendUint64([]byte(magic), uint64(id)) }

// span returns where a record starts and ends that follows an offset.
func span(previous Offset, payloadLen int) (start, end Offset) {
	size := Offset(payloadAt+payloadLen+blockBytes-1) / blockBytes * blockBytes
	start = previous
	if untilWrap := RingBytes - start%RingBytes; size > untilWrap {
		start += untilWrap
	}
	return start, start + size
}

// Append makes a record durable after the one that ends at previous, and returns its own end. It overwrites no
// record after needed. After any error but ErrNoRoom, the record may be in the log or not, and no other may follow.
func (l *Log) Append(needed, previous Offset, payload []byte) (Offset, error) {
	start, end := span(previous, len(payload))
	if len(payload) > MaxPayload || end-needed > RingBytes {
		return 0, ErrNoRoom
	}
	// Writing to a deleted file works, so without this a record would be acknowledged and then lost.
	if atPath, err := os.Stat(l.path); err != nil || !os.SameFile(atPath, l.identity) {
		return 0, errGone
	}

	record := l.buffer[:0]
	record = append(record, make([]byte, idAt)...)
	record = be.AppendUint64(record, uint64(l.ID))
	record = be.AppendUint64(record, uint64(previous))
	record = be.AppendUint32(record, uint32(len(payload)))
	record = append(record, payload...)
	be.PutUint32(record, crc32.Checksum(record[idAt:], castagnoli))
	// Whole blocks spare the kernel a read of what they had before.
	record = append(record, make([]byte, int(end-start)-len(record))...)
	l.buffer = record

	if _, err := l.file.WriteAt(record, int64(blockBytes+start%RingBytes)); err != nil {
		return 0, err
	}
	return end, l.file.Flush()
}

// Close closes the file, and leaves it in place.
func (l *Log) Close() error { return l.file.Close() }

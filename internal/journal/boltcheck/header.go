package boltcheck

import (
	"encoding/binary"
	"errors"
	"hash/fnv"
	"io"
	"os"

	"github.com/waypost-dns/waypost/internal/journal/damage"
)

var native = binary.NativeEndian

// The first two pages of a file each hold a header, which bbolt calls a meta page. It follows the
// page's own header, and has these fields:
//
//	magic (4) | version (4) | page size (4) | flags (4) | root bucket (16) |
//	free list (8) | page count (8) | transaction (8) | checksum (8)
const (
	headerPages = 2
	headerSize  = 64
	magic       = 0xED0CDAED

	pageSizeOffset    = 8
	rootOffset        = 16
	pageCountOffset   = 40
	transactionOffset = 48
	checksumOffset    = 56
)

// A header describes the file as one commit left it.
type header struct {
	pageSize    uint64
	root        uint64 // The first page of the bucket that holds all others.
	pageCount   uint64
	transaction uint64
}

// Headers checks that both headers of a file are whole, and that the file is as long as the newer
// one says.
func Headers(file *os.File) error {
	_, err := currentHeader(file)
	return err
}

// currentHeader makes the checks of Headers, and returns the newer header.
func currentHeader(file *os.File) (header, error) {
	current, err := readHeader(file, 0)
	if err != nil {
		return header{}, err
	}
	second, err := readHeader(file, current.pageSize)
	if err != nil {
		return header{}, err
	}
	if second.transaction > current.transaction {
		current = second
	}

	info, err := file.Stat()
	if err != nil {
		return header{}, err
	}
	if want := current.pageCount * current.pageSize; uint64(info.Size()) < want {
		return header{}, damage.Errorf("the file is cut short: it has %d bytes of %d", info.Size(), want)
	}
	return current, nil
}

// readHeader reads and checks the header in the page that starts at offset.
func readHeader(file *os.File, offset uint64) (header, error) {
	var buf [pageHeaderSize + headerSize]byte
	_, err := file.ReadAt(buf[:], int64(offset))
	if errors.Is(err, io.EOF) {
		return header{}, damage.Errorf("the file is empty or cut short")
	}
	if err != nil {
		return header{}, err
	}

	b := buf[pageHeaderSize:]
	sum := fnv.New64a()
	sum.Write(b[:checksumOffset])
	if native.Uint32(b) != magic || native.Uint64(b[checksumOffset:]) != sum.Sum64() {
		return header{}, damage.Errorf("the header at byte %d is not valid; is this a database at all?", offset)
	}
	return header{
		pageSize:    uint64(native.Uint32(b[pageSizeOffset:])),
		root:        native.Uint64(b[rootOffset:]),
		pageCount:   native.Uint64(b[pageCountOffset:]),
		transaction: native.Uint64(b[transactionOffset:]),
	}, nil
}

package journal

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/fnv"
	"io"
	"os"
	"slices"
)

// bbolt trusts its file. If the newer of its two headers is damaged it quietly
// goes back one commit, which would lose an acknowledged update; a damaged page
// makes it panic, fault or loop, in its own checker too. So the structure is
// verified here first, with plain reads. These figures are bbolt's file format,
// version 2.
const (
	boltMagic = 0xED0CDAED

	pageHeaderSize   = 16 // id (8), flags (2), count (2), overflow pages (4)
	elementSize      = 16
	bucketHeaderSize = 16 // root page (8), sequence (8)
	// The header follows a page header: magic, version, page size, flags (4 each),
	// root bucket (16), free list, page count, transaction (8 each), checksum (8).
	headerSize = 64

	branchPage = 0x01
	leafPage   = 0x02
	bucketFlag = 0x01

	maxTreeDepth = 64
)

var native = binary.NativeEndian

type boltHeader struct {
	pageSize, root, pages, transaction uint64
}

func readHeader(file *os.File, offset uint64) (boltHeader, error) {
	var buf [pageHeaderSize + headerSize]byte
	if _, err := file.ReadAt(buf[:], int64(offset)); errors.Is(err, io.EOF) {
		return boltHeader{}, damaged("the file is empty or cut short")
	} else if err != nil {
		return boltHeader{}, err
	}
	b := buf[pageHeaderSize:]
	sum := fnv.New64a()
	sum.Write(b[:headerSize-8])
	if native.Uint32(b) != boltMagic || native.Uint64(b[headerSize-8:]) != sum.Sum64() {
		return boltHeader{}, damaged("the header at byte %d is not valid; is this a database at all?", offset)
	}
	return boltHeader{
		pageSize: uint64(native.Uint32(b[8:])), root: native.Uint64(b[16:]),
		pages: native.Uint64(b[40:]), transaction: native.Uint64(b[48:]),
	}, nil
}

// currentHeader returns the newer header, if both are whole and the file is as
// long as they say.
func currentHeader(file *os.File) (boltHeader, error) {
	h, err := readHeader(file, 0)
	if err != nil {
		return h, err
	}
	second, err := readHeader(file, h.pageSize)
	if err != nil {
		return h, err
	}
	if second.transaction > h.transaction {
		h = second
	}
	info, err := file.Stat()
	if err != nil {
		return h, err
	}
	if want := h.pages * h.pageSize; uint64(info.Size()) < want {
		return h, damaged("the file is cut short: it has %d bytes of %d", info.Size(), want)
	}
	return h, nil
}

// verifyPages checks that the pages in use form trees with sorted keys.
func verifyPages(file *os.File) error {
	h, err := currentHeader(file)
	if err != nil {
		return err
	}
	v := verifier{file: file, boltHeader: h, seen: make([]bool, h.pages)}
	return v.tree(h.root, keyRange{}, 0)
}

type verifier struct {
	boltHeader
	file *os.File
	seen []bool
	// buffers has the page that is being read at each depth.
	buffers [maxTreeDepth + 1][]byte
}

// A keyRange includes low and excludes high, which is nil if there is no bound.
type keyRange struct{ low, high []byte }

func (v *verifier) tree(id uint64, keys keyRange, depth int) error {
	if id < 2 || id >= v.pages || depth > maxTreeDepth {
		return damaged("a reference to page %d is not valid", id)
	}
	var header [pageHeaderSize]byte
	if _, err := v.file.ReadAt(header[:], int64(id*v.pageSize)); err != nil {
		return err
	}
	end := id + 1 + uint64(native.Uint32(header[12:]))
	if native.Uint64(header[:]) != id || end > v.pages {
		return malformedPage(id)
	}
	for i := id; i < end; i++ {
		if v.seen[i] {
			return damaged("page %d is in use twice", i)
		}
		v.seen[i] = true
	}
	size := int((end - id) * v.pageSize)
	page := slices.Grow(v.buffers[depth][:0], size)[:size]
	v.buffers[depth] = page
	if _, err := v.file.ReadAt(page, int64(id*v.pageSize)); err != nil {
		return err
	}
	return v.page(id, page, keys, depth)
}

func (v *verifier) page(id uint64, page []byte, keys keyRange, depth int) error {
	elements, ok := parsePage(page)
	if !ok {
		return malformedPage(id)
	}
	for i, e := range elements {
		own := keyRange{e.key, keys.high}
		if i+1 < len(elements) {
			own.high = elements[i+1].key
		}
		if bytes.Compare(e.key, keys.low) < 0 || own.high != nil && bytes.Compare(e.key, own.high) >= 0 {
			return damaged("the keys of page %d are out of order", id)
		}
		var err error
		switch {
		case e.isBranch:
			err = v.tree(e.child, own, depth+1)
		case e.bucket != nil && e.child != 0:
			err = v.tree(e.child, keyRange{}, depth+1)
		case e.bucket != nil: // a small bucket holds its only page itself
			err = v.page(id, e.bucket[bucketHeaderSize:], keyRange{}, depth+1)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func malformedPage(id uint64) error { return damaged("page %d is malformed", id) }

type element struct {
	key      []byte
	isBranch bool
	bucket   []byte // the value, if it is a bucket
	child    uint64
}

func parsePage(page []byte) (elements []element, ok bool) {
	if len(page) < pageHeaderSize {
		return nil, false
	}
	flags, count := native.Uint16(page[8:]), int(native.Uint16(page[10:]))
	if flags != leafPage && (flags != branchPage || count == 0) || pageHeaderSize+count*elementSize > len(page) {
		return nil, false
	}
	for i := range count {
		b := page[pageHeaderSize+i*elementSize:]
		field := func(n int) uint64 { return uint64(native.Uint32(b[4*n:])) }
		// A leaf has flags, offset, key size and value size; a branch has offset, key size and page.
		e, start, keySize, valueSize := element{}, field(1), field(2), field(3)
		if flags == branchPage {
			e, start, keySize, valueSize = element{isBranch: true, child: native.Uint64(b[8:])}, field(0), field(1), 0
		}
		if keySize == 0 || start+keySize+valueSize > uint64(len(b)) {
			return nil, false
		}
		e.key = b[start : start+keySize]
		if flags == leafPage && field(0)&bucketFlag != 0 {
			if valueSize < bucketHeaderSize {
				return nil, false
			}
			e.bucket = b[start+keySize : start+keySize+valueSize]
			e.child = native.Uint64(e.bucket)
		}
		elements = append(elements, e)
	}
	return elements, true
}

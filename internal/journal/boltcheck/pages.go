package boltcheck

import (
	"bytes"
	"os"
	"slices"

	"github.com/waypost-dns/waypost/internal/journal/damage"
)

// maxTreeDepth is far deeper than any real file, with its nested buckets counted in.
const maxTreeDepth = 64

// Pages makes the checks of Headers, and then checks that the pages in use form trees with sorted
// keys. Nobody may write to the file meanwhile.
func Pages(file *os.File) error {
	current, err := currentHeader(file)
	if err != nil {
		return err
	}
	c := checker{header: current, file: file, seen: make([]bool, current.pageCount)}
	return c.checkTree(current.root, keyRange{}, 0)
}

// A checker walks the trees of one file, depth first.
type checker struct {
	header
	file *os.File
	// seen tells for each page whether the walk has reached it.
	seen []bool
	// buffers has the page that is being checked at each depth.
	buffers [maxTreeDepth + 1][]byte
}

// A keyRange is the keys that a page may hold. The zero value allows all.
type keyRange struct {
	low  []byte // The least key that is allowed.
	high []byte // The least key that is too large, or nil if there is no such bound.
}

func (r keyRange) contains(key []byte) bool {
	if bytes.Compare(key, r.low) < 0 {
		return false
	}
	return r.high == nil || bytes.Compare(key, r.high) < 0
}

// checkTree checks the page with an id, and all that it refers to.
func (c *checker) checkTree(id uint64, keys keyRange, depth int) error {
	if id < headerPages || id >= c.pageCount || depth > maxTreeDepth {
		return damage.Errorf("a reference to page %d is not valid", id)
	}
	page, err := c.readPage(id, depth)
	if err != nil {
		return err
	}
	return c.checkPage(id, page, keys, depth)
}

// readPage reads a page together with its overflow pages, and notes that they are in use. The
// result is valid until the next page of the same depth is read.
func (c *checker) readPage(id uint64, depth int) ([]byte, error) {
	offset := int64(id * c.pageSize)
	var pageHeader [pageHeaderSize]byte
	if _, err := c.file.ReadAt(pageHeader[:], offset); err != nil {
		return nil, err
	}
	overflow := uint64(native.Uint32(pageHeader[overflowOffset:]))
	end := id + 1 + overflow
	if native.Uint64(pageHeader[:]) != id || end > c.pageCount {
		return nil, malformedPage(id)
	}

	for i := id; i < end; i++ {
		if c.seen[i] {
			return nil, damage.Errorf("page %d is in use twice", i)
		}
		c.seen[i] = true
	}

	size := int((end - id) * c.pageSize)
	page := slices.Grow(c.buffers[depth][:0], size)[:size]
	c.buffers[depth] = page
	if _, err := c.file.ReadAt(page, offset); err != nil {
		return nil, err
	}
	return page, nil
}

// checkPage checks the elements of a page, and all that they refer to. The id only names the page
// in an error.
func (c *checker) checkPage(id uint64, page []byte, keys keyRange, depth int) error {
	elements, ok := parsePage(page)
	if !ok {
		return malformedPage(id)
	}
	for i, e := range elements {
		high := keys.high
		if i+1 < len(elements) {
			high = elements[i+1].key
		}
		allowed := keyRange{low: keys.low, high: high}
		if !allowed.contains(e.key) {
			return damage.Errorf("the keys of page %d are out of order", id)
		}

		var err error
		switch {
		case e.isBranch:
			err = c.checkTree(e.child, keyRange{low: e.key, high: high}, depth+1)
		case e.bucket != nil && e.child != 0:
			err = c.checkTree(e.child, keyRange{}, depth+1)
		case e.bucket != nil: // A small bucket holds its only page in its value.
			err = c.checkPage(id, e.bucket[bucketHeaderSize:], keyRange{}, depth+1)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func malformedPage(id uint64) error { return damage.Errorf("page %d is malformed", id) }

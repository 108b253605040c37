package boltcheck

// A page is a header, a row of elements, and then their keys and values:
//
//	header          id (8) | flags (2) | element count (2) | overflow pages (4)
//	branch element  key offset (4) | key size (4) | child page (8)
//	leaf element    flags (4) | key offset (4) | key size (4) | value size (4)
//
// A key's offset counts from its element, and a value follows its key. The value of a bucket
// starts with the bucket's root page (8) and its sequence (8).
const (
	pageHeaderSize   = 16
	elementSize      = 16
	bucketHeaderSize = 16

	flagsOffset    = 8
	countOffset    = 10
	overflowOffset = 12

	branchPageFlag = 0x01
	leafPageFlag   = 0x02
	bucketFlag     = 0x01 // This one is a flag of a leaf element.
)

// An element is one key of a page, with what it refers to.
type element struct {
	key      []byte
	isBranch bool
	// bucket is the value of a leaf element that is a bucket, and nil otherwise.
	bucket []byte
	// child is the page below a branch element, or the root page of a bucket. It is 0 for a bucket
	// that holds its only page in its value.
	child uint64
}

// parsePage returns the elements of a branch or leaf page. It fails if the page is neither, or if
// anything in it reaches past its end.
func parsePage(page []byte) (elements []element, ok bool) {
	if len(page) < pageHeaderSize {
		return nil, false
	}
	flags := native.Uint16(page[flagsOffset:])
	count := int(native.Uint16(page[countOffset:]))
	if pageHeaderSize+count*elementSize > len(page) {
		return nil, false
	}

	var parse func([]byte) (element, bool)
	switch {
	case flags == leafPageFlag:
		parse = parseLeafElement
	case flags == branchPageFlag && count > 0:
		parse = parseBranchElement
	default:
		return nil, false
	}

	for i := range count {
		e, ok := parse(page[pageHeaderSize+i*elementSize:])
		if !ok {
			return nil, false
		}
		elements = append(elements, e)
	}
	return elements, true
}

// parseBranchElement reads the element at the start of b, which runs to the end of its page.
func parseBranchElement(b []byte) (element, bool) {
	keyStart := uint64(native.Uint32(b))
	keyEnd := keyStart + uint64(native.Uint32(b[4:]))
	if keyEnd == keyStart || keyEnd > uint64(len(b)) {
		return element{}, false
	}
	return element{key: b[keyStart:keyEnd], isBranch: true, child: native.Uint64(b[8:])}, true
}

// parseLeafElement reads the element at the start of b, which runs to the end of its page.
func parseLeafElement(b []byte) (element, bool) {
	flags := native.Uint32(b)
	keyStart := uint64(native.Uint32(b[4:]))
	keyEnd := keyStart + uint64(native.Uint32(b[8:]))
	valueEnd := keyEnd + uint64(native.Uint32(b[12:]))
	if keyEnd == keyStart || valueEnd > uint64(len(b)) {
		return element{}, false
	}

	key := b[keyStart:keyEnd]
	if flags&bucketFlag == 0 {
		return element{key: key}, true
	}
	bucket := b[keyEnd:valueEnd]
	if len(bucket) < bucketHeaderSize {
		return element{}, false
	}
	return element{key: key, bucket: bucket, child: native.Uint64(bucket)}, true
}

package wal

import (
	"bytes"
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"os"

	"github.com/waypost-dns/waypost/internal/journal/damage"
)

// Read returns the payloads of a log's records after an offset, and the end of the last. A log that is missing, or
// is another, counts as damage.
func Read(path string, id ID, from Offset) (payloads []string, end Offset, err error) {
	content, err := readStart(path, fileBytes)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, 0, damage.Errorf("its latest changes are in the log %s, which is missing; "+
			"put that back, or restore a backup", path)
	case err != nil:
		return nil, 0, err
	case !bytes.HasPrefix(content, header(id)):
		return nil, 0, damage.Errorf("its latest changes are in a log, and %s is another; "+
			"put the right one back, or restore a backup", path)
	case len(content) < fileBytes:
		return nil, 0, damage.Errorf("its log %s is cut off", path)
	}

	after := make(map[Offset]string)
	for rest := content[blockBytes:]; len(rest) > 0; rest = rest[blockBytes:] {
		if previous, payload, ok := cutRecord(rest, id); ok && previous >= from {
			after[previous] = string(payload)
		}
	}
	end = from
	for range len(after) {
		payload, found := after[end]
		if !found {
			return nil, 0, damage.Errorf("a record of its log %s is missing or fails its checksum", path)
		}
		payloads = append(payloads, payload)
		_, end = span(end, len(payload))
	}
	return payloads, end, nil
}

// cutRecord reads the record that some blocks start with, if they do.
func cutRecord(blocks []byte, id ID) (previous Offset, payload []byte, ok bool) {
	length := be.Uint32(blocks[lengthAt:])
	if ID(be.Uint64(blocks[idAt:])) != id || length > uint32(len(blocks)-payloadAt) {
		return 0, nil, false
	}
	record := blocks[:payloadAt+length]
	isIntact := be.Uint32(record) == crc32.Checksum(record[idAt:], castagnoli)
	return Offset(be.Uint64(record[previousAt:])), record[payloadAt:], isIntact
}

// Remove deletes the file at a path if it is the log with an ID.
func Remove(disk Disk, path string, id ID) error {
	start, err := readStart(path, len(header(id)))
	if err != nil || !bytes.Equal(start, header(id)) {
		return err
	}
	return disk.Remove(path)
}

// readStart reads a file up to a size.
func readStart(path string, size int) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, int64(size)))
}

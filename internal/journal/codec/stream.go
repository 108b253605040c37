package codec

import (
	"errors"
	"io"

	"github.com/waypost-dns/waypost/internal/zone"
)

// A stream carries entries, or the chunks of a zone, to another server. Each item follows its
// length, which takes lengthBytes. A stream has no checksum of its own.
const lengthBytes = 4

// WriteEntries writes entries as a stream.
func WriteEntries(w io.Writer, entries []Entry) error {
	for _, e := range entries {
		if err := writeItem(w, EncodeEntry(e)); err != nil {
			return err
		}
	}
	return nil
}

// ReadEntries is the inverse of WriteEntries.
func ReadEntries(r io.Reader) ([]Entry, error) {
	var entries []Entry
	err := readItems(r, func(item string) error {
		e, err := DecodeEntry(Position(len(entries)+1), item)
		entries = append(entries, e)
		return err
	})
	return entries, err
}

// WriteZone writes a whole zone as a stream. Equal zones give equal bytes.
func WriteZone(w io.Writer, z *zone.Snapshot) error {
	for chunk := range Chunks(z) {
		if err := writeItem(w, chunk); err != nil {
			return err
		}
	}
	return nil
}

// ReadZone is the inverse of WriteZone.
func ReadZone(r io.Reader, origin zone.Name) (*zone.Snapshot, error) {
	loader := zone.NewLoader(origin)
	err := readItems(r, func(chunk string) error { return DecodeChunk(chunk, loader) })
	if err != nil {
		return nil, err
	}
	return loader.Snapshot()
}

// writeItem writes an item and its length in one call.
func writeItem(w io.Writer, item []byte) error {
	_, err := w.Write(appendItem(make([]byte, 0, lengthBytes+len(item)), item))
	return err
}

func appendItem[Bytes string | []byte](b []byte, item Bytes) []byte {
	b = be.AppendUint32(b, uint32(len(item)))
	return append(b, item...)
}

// readItems calls use for each item, until the stream ends or there is an error.
func readItems(r io.Reader, use func(item string) error) error {
	length := make([]byte, lengthBytes)
	for {
		_, err := io.ReadFull(r, length)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}

		item, err := readExactly(r, be.Uint32(length))
		if err != nil {
			return err
		}
		if err := use(string(item)); err != nil {
			return err
		}
	}
}

// readExactly reads size bytes. Its memory grows with the bytes that come, so a wrong size cannot
// make it allocate gigabytes.
func readExactly(r io.Reader, size uint32) ([]byte, error) {
	b, err := io.ReadAll(io.LimitReader(r, int64(size)))
	if err != nil {
		return nil, err
	}
	if len(b) < int(size) {
		return nil, io.ErrUnexpectedEOF
	}
	return b, nil
}

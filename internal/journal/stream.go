package journal

import (
	"errors"
	"io"

	"github.com/waypost-dns/waypost/internal/zone"
)

// A stream carries entries or the chunks of an image, each after its length (4), to
// another server. It has no checksum of its own.

func writeItem(w io.Writer, item []byte) error {
	_, err := w.Write(append(be.AppendUint32(make([]byte, 0, 4+len(item)), uint32(len(item))), item...))
	return err
}

func readItems(r io.Reader, use func(item string) error) error {
	for length := make([]byte, 4); ; {
		if _, err := io.ReadFull(r, length); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		// Memory grows with what comes, not with what the length says.
		item, err := io.ReadAll(io.LimitReader(r, int64(be.Uint32(length))))
		if err == nil && len(item) < int(be.Uint32(length)) {
			err = io.ErrUnexpectedEOF
		} else if err == nil {
			err = use(string(item))
		}
		if err != nil {
			return err
		}
	}
}

// WriteEntries writes them as a stream.
func WriteEntries(w io.Writer, entries []Entry) error {
	for _, e := range entries {
		if err := writeItem(w, encodeEntry(e)); err != nil {
			return err
		}
	}
	return nil
}

// ReadEntries is the inverse of WriteEntries.
func ReadEntries(r io.Reader) (entries []Entry, err error) {
	err = readItems(r, func(item string) error {
		e, err := decodeEntry(Position(len(entries)+1), item)
		entries = append(entries, e)
		return err
	})
	return entries, err
}

// WriteZone writes it as a stream. Equal zones give equal bytes.
func WriteZone(w io.Writer, z *zone.Snapshot) error {
	for chunk := range chunks(z) {
		if err := writeItem(w, chunk); err != nil {
			return err
		}
	}
	return nil
}

// ReadZone is the inverse of WriteZone.
func ReadZone(r io.Reader, origin zone.Name) (*zone.Snapshot, error) {
	loader := zone.NewLoader(origin)
	if err := readItems(r, func(chunk string) error { return decodeChunk(chunk, loader) }); err != nil {
		return nil, err
	}
	return loader.Snapshot()
}

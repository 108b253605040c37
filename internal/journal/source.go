package journal

import (
	"fmt"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// Staged is a zone file that is stored, but counts only once Append has taken it.
type Staged struct {
	file    zonefile.File
	image   image
	release func()
}

// Parts lists the files.
func (s *Staged) Parts() []zonefile.Part { return s.file.Parts }

// Release must follow the Append, or take its place.
func (s *Staged) Release() { s.release() }

func (d *database) Parts() []zonefile.Part { return d.head.Load().parts }

func (d *database) Source() (f zonefile.File, err error) {
	h := d.head.Load()
	if h.source.id == 0 {
		return f, nil
	}
	f.Zone, err = readImage(d.db, h.origin, h.source)
	if err != nil {
		return zonefile.File{}, fmt.Errorf("reading %s: %w", d.db.Path(), err)
	}
	f.Parts = h.parts
	return f, nil
}

func (d *database) Stage(source zonefile.File) (*Staged, error) {
	d.images.Lock()
	s := &Staged{file: source, release: func() {
		_ = d.dropStrayChunks() // the next image starts with the same, and reports it
		d.images.Unlock()
	}}
	err := d.writeImage(source.Zone, stepBytes, func(tx *bolt.Tx, _ *head, written image) error {
		s.image = written
		return putParts(tx, written, source.Parts)
	})
	if err != nil {
		s.Release()
		return nil, fmt.Errorf("writing %s: %w", d.db.Path(), err)
	}
	return s, nil
}

func putParts(tx *bolt.Tx, of image, parts []zonefile.Part) error {
	return put(tx.Bucket(checkpointBucket), chunkKey(of.id, partsChunk), encodeParts(parts))
}

// recoverSource gives a database of format 1 its zone file back, by undoing
// every change. That works only while the history is complete.
func (d *database) recoverSource() error {
	h := d.head.Load()
	if h.first != 1 {
		return nil
	}
	z := h.zone
	for e, err := range d.Backward(h.last) {
		txn := z.Begin()
		if err == nil {
			err = txn.Apply(e.Diff.Reverse())
		}
		if err != nil {
			return err
		}
		z = txn.Snapshot()
	}
	staged, err := d.Stage(zonefile.File{Zone: z})
	if err != nil {
		return err
	}
	defer staged.Release()
	return d.Append(nil, h.zone, staged, "")
}

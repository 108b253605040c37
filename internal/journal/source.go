package journal

import (
	"fmt"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/journal/codec"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// Staged is a zone file that has been stored, but becomes the log's source only when it is given
// to Append.
type Staged struct {
	file    zonefile.File
	image   codec.Image
	release func()
}

// Parts lists the files that the zone was read from.
func (s *Staged) Parts() []zonefile.Part { return s.file.Parts }

// Release ends the staging, and discards the zone file unless Append has taken it. It must be
// called exactly once, whether or not there was an Append.
func (s *Staged) Release() { s.release() }

func (d *database) Parts() []zonefile.Part { return d.head.Load().parts }

func (d *database) Source() (zonefile.File, error) {
	h := d.head.Load()
	if h.unwritten && h.parts != nil {
		return zonefile.File{Zone: h.zone, Parts: h.parts}, nil
	}
	if h.Source.ID == 0 {
		return zonefile.File{}, nil
	}
	var z *zone.Snapshot
	err := d.db.with(func(db *bolt.DB) (err error) {
		z, err = readImage(db, h.Origin, h.Source)
		return err
	})
	if err != nil {
		return zonefile.File{}, fmt.Errorf("reading %s: %w", d.db.Path(), err)
	}
	return zonefile.File{Zone: z, Parts: h.parts}, nil
}

func (d *database) Stage(source zonefile.File) (*Staged, error) {
	d.imageMu.Lock()
	staged := &Staged{file: source, release: d.endStaging}
	err := d.writeImage(source.Zone, stepBytes, func(tx *bolt.Tx, _ *head, written codec.Image) error {
		staged.image = written
		return putParts(tx, written, source.Parts)
	})
	if err != nil {
		staged.Release()
		return nil, d.writeError(err)
	}
	return staged, nil
}

// endStaging deletes whichever of the old and the staged source is not in use, and releases the
// lock that Stage has taken.
func (d *database) endStaging() {
	_ = d.dropStrayChunks() // If this fails, the writer of the next image tries again and reports it.
	d.imageMu.Unlock()
}

package journal

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/zone"
)

// The database of CoreDNS 1.15.0's own dynupdate is one bucket, with the zone's
// name as text and all its records in uncompressed wire format.
var (
	stockBucket  = []byte("dynupdate-v1")
	stockOrigin  = []byte("origin")
	stockRecords = []byte("records")
)

func readStock(b *bolt.Bucket) (h head, err error) {
	origin, err := zone.ParseName(string(b.Get(stockOrigin)))
	if err != nil {
		return h, damaged("it names no zone")
	}
	var records []zone.Record
	for rest := string(b.Get(stockRecords)); rest != ""; {
		r, after, ok := zone.CutRecord(rest)
		if !ok {
			return h, damaged("record %d is malformed", len(records)+1)
		}
		r.TTL = zone.CleanTTL(r.TTL)
		records, rest = append(records, r), after
	}
	// The records of an RRset may differ in TTL there. The lowest counts (RFC 2181, section 5.2).
	slices.SortStableFunc(records, func(a, b zone.Record) int { return cmp.Compare(a.TTL, b.TTL) })
	builder := zone.NewBuilder(origin)
	for _, r := range records {
		if err == nil {
			err = builder.Add(r)
		}
	}
	if err == nil {
		h.zone, err = builder.Snapshot()
	}
	if err != nil {
		return h, fmt.Errorf("it is from CoreDNS's own dynupdate, and cannot be migrated: %w", err)
	}
	h.state = state{first: 1, origin: h.zone.Origin()}
	return h, nil
}

// migrateStock converts the file in one transaction, so it is always whole in one
// format or the other.
func (d *database) migrateStock() (backup string, err error) {
	backup, err = keepCopy(d.db.Path())
	if err != nil {
		return "", fmt.Errorf("making a backup: %w", err)
	}
	return backup, d.commit(func(tx *bolt.Tx, h *head) error {
		if err := errors.Join(tx.DeleteBucket(stockBucket), createBuckets(tx, h)); err != nil {
			return err
		}
		h.checkpoint.id = 1
		return putChunks(tx, &h.checkpoint.image, slices.Collect(chunks(h.zone)))
	})
}

// keepCopy replaces no earlier backup.
func keepCopy(path string) (backup string, err error) {
	draft := path + ".creating"
	defer os.Remove(draft)
	if err := copyFile(path, draft); err != nil {
		return "", err
	}
	backup = path + ".coredns-backup"
	for n := 2; ; n++ {
		if _, err := os.Lstat(backup); errors.Is(err, fs.ErrNotExist) {
			return backup, publish(draft, backup)
		} else if err != nil {
			return "", err
		}
		backup = fmt.Sprintf("%s.coredns-backup-%d", path, n)
	}
}

func copyFile(from, to string) error {
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer in.Close()
	// A draft that a crash left behind may be a link to a finished backup.
	if err := os.Remove(to); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	out, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, fileMode)
	if err != nil {
		return err
	}
	_, err = io.Copy(out, in)
	return errors.Join(err, out.Sync(), out.Close())
}

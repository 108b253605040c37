// Package stock migrates away from the database of the stock dynupdate plugin, which comes with
// CoreDNS 1.15.0.
//
// That database is a bbolt file with one bucket, which has the zone's name as text and all its
// records in uncompressed wire format. [Present] recognises it and [Read] loads its zone. To
// convert it in place, call [Backup], and then [Delete] in the transaction that stores the zone in
// the new format.
package stock

import (
	"cmp"
	"fmt"
	"slices"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/journal/damage"
	"github.com/waypost-dns/waypost/internal/zone"
)

var (
	bucketName = []byte("dynupdate-v1")
	originKey  = []byte("origin")
	recordsKey = []byte("records")
)

// Present reports whether a database is in the stock format.
func Present(tx *bolt.Tx) bool { return tx.Bucket(bucketName) != nil }

// Delete removes all that the stock plugin has stored in a database.
func Delete(tx *bolt.Tx) error { return tx.DeleteBucket(bucketName) }

// Read returns the zone of a database for which Present is true.
func Read(tx *bolt.Tx) (*zone.Snapshot, error) {
	bucket := tx.Bucket(bucketName)
	origin, err := zone.ParseName(string(bucket.Get(originKey)))
	if err != nil {
		return nil, damage.Errorf("it names no zone")
	}
	records, err := decodeRecords(string(bucket.Get(recordsKey)))
	if err != nil {
		return nil, err
	}
	z, err := buildZone(origin, records)
	if err != nil {
		return nil, fmt.Errorf("it is from CoreDNS's own dynupdate, and cannot be migrated: %w", err)
	}
	return z, nil
}

func decodeRecords(wire string) ([]zone.Record, error) {
	var records []zone.Record
	for wire != "" {
		record, rest, ok := zone.CutRecord(wire)
		if !ok {
			return nil, damage.Errorf("record %d is malformed", len(records)+1)
		}
		record.TTL = zone.CleanTTL(record.TTL)
		records = append(records, record)
		wire = rest
	}
	return records, nil
}

// buildZone makes a zone of the records, which it reorders.
func buildZone(origin zone.Name, records []zone.Record) (*zone.Snapshot, error) {
	// The stock plugin lets the records of an RRset differ in TTL. The lowest counts (RFC 2181,
	// section 5.2), and a builder takes the first that it sees.
	slices.SortStableFunc(records, func(a, b zone.Record) int { return cmp.Compare(a.TTL, b.TTL) })

	builder := zone.NewBuilder(origin)
	for _, record := range records {
		if err := builder.Add(record); err != nil {
			return nil, err
		}
	}
	return builder.Snapshot()
}

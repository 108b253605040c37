package accounts

import (
	"slices"
	"time"

	"github.com/waypost-dns/waypost/internal/zone"
)

// sweepBatch is how many values one update of a sweep deletes, so that other updates need not wait long.
const sweepBatch = 1000

// An expiring value is of no use after some time.
type expiring interface {
	Session | Receipt
	expired(now time.Time) bool
}

// Sweep deletes the sessions and receipts that have expired.
func (s *Store) Sweep(now time.Time) error {
	if err := sweep[Session](s, sessionLabel, now); err != nil {
		return err
	}
	return sweep[Receipt](s, receiptLabel, now)
}

// sweep deletes the expired values below a label.
func sweep[T expiring](s *Store, label string, now time.Time) error {
	var expired []zone.Name
	for name, found := range scan[T](s.View(), label) {
		if found.expired(now) {
			expired = append(expired, name)
		}
	}

	for batch := range slices.Chunk(expired, sweepBatch) {
		err := s.Update(func(tx *Tx) error {
			deleteIfExpired[T](tx, batch, now)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// deleteIfExpired looks at each value once more before it deletes it, since its key may be in use again.
func deleteIfExpired[T expiring](tx *Tx, names []zone.Name, now time.Time) {
	before := tx.View()
	for _, name := range names {
		if found, ok := get[T](before, name); ok && found.expired(now) {
			tx.delete(name)
		}
	}
}

package accounts

import (
	"time"

	"github.com/waypost-dns/waypost/internal/zone"
)

// ReceiptLife is how long after a request its retry is recognised.
const ReceiptLife = 24 * time.Hour

// Receipt is what is known of a request that came with an idempotency key.
type Receipt struct {
	// Request is a hash of all that the request asked for.
	Request Hash      `json:"request"`
	Time    time.Time `json:"time"`
	// Since is a serial that the zone had before the request.
	Since uint32 `json:"since,omitempty"`
	// Outcome is nil until it is known.
	Outcome *Outcome `json:"outcome,omitempty"`
}

// Outcome is what a change has done to a zone. Its counts leave out signatures and derived records.
type Outcome struct {
	Zone    string `json:"zone"`
	Serial  uint32 `json:"serial"` // That of the version which the change has made.
	Deleted int    `json:"deleted"`
	Added   int    `json:"added"`
	// Warnings tells of what may not be as it was meant.
	Warnings []string `json:"warnings,omitempty"`
}

func (r Receipt) expired(now time.Time) bool {
	return now.Sub(r.Time) >= ReceiptLife
}

func receiptName(key Hash) zone.Name {
	return nameOf(receiptLabel, string(key))
}

// Receipt finds the receipt of a key, unless it is too old.
func (v View) Receipt(key Hash, now time.Time) (Receipt, bool) {
	receipt, found := get[Receipt](v, receiptName(key))
	return receipt, found && !receipt.expired(now)
}

// PutReceipt adds or replaces the receipt of a key.
func (tx *Tx) PutReceipt(key Hash, r Receipt) {
	put(tx, receiptName(key), r)
}

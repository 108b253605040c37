package accounts

import (
	"slices"
	"time"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// SessionIdle is how long a session lasts without a request.
	SessionIdle = 60 * time.Minute
	// ReceiptLife is how long a retry is recognised.
	ReceiptLife = 24 * time.Hour
)

// Session is a browser that has signed in, for an account or with a token.
type Session struct {
	Subject numplan.Subject `json:"subject,omitzero"`
	Token   string          `json:"token,omitempty"` // its ID; empty for the admin token too
	// Credential is a hash of the stored password or token. A new one ends the session.
	Credential Hash      `json:"credential"`
	Seen       time.Time `json:"seen"`
}

func (s Session) over(now time.Time) bool { return now.Sub(s.Seen) >= SessionIdle }

func sessionName(cookie string) zone.Name { return nameOf("session", string(HashOf(cookie))) }

// Session finds the session of a cookie, unless it has been idle too long.
func (v View) Session(cookie string, now time.Time) (Session, bool) {
	s, ok := get[Session](v, sessionName(cookie))
	return s, ok && !s.over(now)
}

// PutSession adds or replaces a session.
func (tx *Tx) PutSession(cookie string, s Session) { put(tx, sessionName(cookie), s) }

// DeleteSession ends one.
func (tx *Tx) DeleteSession(cookie string) { tx.delete(sessionName(cookie)) }

// Receipt is what is known of a request that came with an idempotency key.
type Receipt struct {
	Request Hash      `json:"request"` // of all that it asked for
	Time    time.Time `json:"time"`
	// Since is a serial that the zone had before the request.
	Since   uint32   `json:"since,omitempty"`
	Outcome *Outcome `json:"outcome,omitempty"` // nil until it is known
}

// Outcome is what a change has done to a zone. Signatures and derived records do not count.
type Outcome struct {
	Zone    string `json:"zone"`
	Serial  uint32 `json:"serial"` // a version that has the change
	Deleted int    `json:"deleted"`
	Added   int    `json:"added"`
}

func (r Receipt) over(now time.Time) bool { return now.Sub(r.Time) >= ReceiptLife }

// Receipt finds the receipt of a key, unless it is too old.
func (v View) Receipt(key Hash, now time.Time) (Receipt, bool) {
	r, ok := get[Receipt](v, nameOf("receipt", string(key)))
	return r, ok && !r.over(now)
}

// PutReceipt adds or replaces a receipt.
func (tx *Tx) PutReceipt(key Hash, r Receipt) { put(tx, nameOf("receipt", string(key)), r) }

// Sweep deletes the sessions and receipts that are over.
func (s *Store) Sweep(now time.Time) error {
	if err := sweep(s, "session", func(found Session) bool { return found.over(now) }); err != nil {
		return err
	}
	return sweep(s, "receipt", func(found Receipt) bool { return found.over(now) })
}

func sweep[T value](s *Store, kind string, over func(T) bool) error {
	var names []zone.Name
	for name, found := range scan[T](s.View(), kind) {
		if over(found) {
			names = append(names, name)
		}
	}
	for some := range slices.Chunk(names, 1000) {
		err := s.Update(func(tx *Tx) error {
			before := tx.View()
			for _, name := range some {
				if found, ok := get[T](before, name); ok && over(found) { // its key may be in use again
					tx.delete(name)
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

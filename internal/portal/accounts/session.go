package accounts

import (
	"time"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// SessionIdle is how long a session lasts without a request.
const SessionIdle = 60 * time.Minute

// Session is a browser that has signed in, to an account or with a token. One that has neither a Subject
// nor a Token belongs to the admin token.
type Session struct {
	Subject numplan.Subject `json:"subject,omitzero"` // That of the account.
	Token   string          `json:"token,omitempty"`  // The ID of the token.
	// Credential is a hash of the password or the token, as it was stored at the sign-in. When that
	// changes, the session is over.
	Credential Hash `json:"credential"`
	// Seen is the time of a recent request.
	Seen time.Time `json:"seen"`
}

func (s Session) expired(now time.Time) bool {
	return now.Sub(s.Seen) >= SessionIdle
}

func sessionName(cookie string) zone.Name {
	return nameOf(sessionLabel, string(HashOf(cookie)))
}

// Session finds the session of a cookie, unless it has been idle too long.
func (v View) Session(cookie string, now time.Time) (Session, bool) {
	session, found := get[Session](v, sessionName(cookie))
	return session, found && !session.expired(now)
}

// PutSession adds or replaces the session of a cookie.
func (tx *Tx) PutSession(cookie string, s Session) {
	put(tx, sessionName(cookie), s)
}

// DeleteSession ends the session of a cookie.
func (tx *Tx) DeleteSession(cookie string) {
	tx.delete(sessionName(cookie))
}

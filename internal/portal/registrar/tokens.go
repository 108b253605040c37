package registrar

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/waypost-dns/waypost/internal/portal/accounts"
)

const (
	// MaxTokens is how many tokens there can be.
	MaxTokens = 1000
	// AdminName is the name of the admin token, which is in a file and not in the store.
	AdminName = "admin"
)

// Tokens lists the stored tokens, by name.
func (r *Registrar) Tokens(a Actor) ([]accounts.Token, error) {
	if !a.Unlimited() {
		return nil, ErrScope
	}
	tokens := r.Accounts.View().Tokens()
	slices.SortFunc(tokens, func(a, b accounts.Token) int { return strings.Compare(a.Name, b.Name) })
	return tokens, nil
}

// TokenRequest asks for a new token. Each field but the name limits the token, unless it is empty.
type TokenRequest struct {
	Name     string `json:"name"`
	Zone     string `json:"zone"`
	Prefix   string `json:"prefix"`
	ReadOnly bool   `json:"read_only"`
	// Expires is a time as in RFC 3339, or the last day on which the token works.
	Expires string `json:"expires"`
}

// CreateToken makes a token, and returns it with its secret text, which is not stored.
func (r *Registrar) CreateToken(a Actor, request TokenRequest) (accounts.Token, string, error) {
	if !a.Unlimited() {
		return accounts.Token{}, "", ErrScope
	}
	name := strings.TrimSpace(request.Name)
	if name == "" {
		return accounts.Token{}, "", Errorf(Invalid, "a token needs a name, which the history shows")
	}
	if err := CheckText("name", name); err != nil {
		return accounts.Token{}, "", err
	}
	scope, errScope := r.parseScope(a, request.Zone, request.Prefix)
	expires, errExpiry := r.parseExpiry(request.Expires)
	if err := cmp.Or(errScope, errExpiry); err != nil {
		return accounts.Token{}, "", err
	}

	token, secret := accounts.NewToken(name, scope, r.timestamp())
	token.ReadOnly = request.ReadOnly
	token.Expires = expires
	isRetry, err := r.writeAccounts(a, func(tx *accounts.Tx) error {
		r.note(tx, a, accounts.TokenCreated, describeToken(token))
		return addToken(tx, token)
	})
	if err != nil {
		return accounts.Token{}, "", err
	}
	if isRetry {
		// The first request has made a token, whose secret cannot be shown again.
		return accounts.Token{}, "", errTokenExists(name)
	}
	return token, secret, nil
}

// describeToken names a token in the trail. A failed sign-in has only its ID.
func describeToken(t accounts.Token) string { return t.Name + " (" + t.ID + ")" }

// parseExpiry returns the zero time for an empty text.
func (r *Registrar) parseExpiry(text string) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	expires, err := time.Parse(time.RFC3339, text)
	if lastDay, errDay := time.Parse(time.DateOnly, text); errDay == nil {
		expires = lastDay.AddDate(0, 0, 1)
		err = nil
	}
	// JSON cannot hold a later year.
	const lastYear = 9999
	if err != nil || !expires.After(r.Now()) || expires.UTC().Year() > lastYear {
		return time.Time{}, Errorf(Invalid, "%q is not a time to come, such as 2031-12-31 or 2031-12-31T18:00:00Z",
			text)
	}
	return expires.UTC(), nil
}

// parseScope reads the limits of a token that an actor asks for.
func (r *Registrar) parseScope(a Actor, zoneID, prefix string) (accounts.Scope, error) {
	narrowed, err := r.Narrow(a, zoneID)
	if err != nil {
		return accounts.Scope{}, invalid(err)
	}
	block, err := ParsePrefix(prefix)
	return accounts.Scope{Zone: narrowed.scope.Zone, Prefix: block}, err
}

// addToken stores a token, unless its name is taken or there are too many.
func addToken(tx *accounts.Tx, token accounts.Token) error {
	others := tx.View().Tokens()
	isTaken := slices.ContainsFunc(others, func(other accounts.Token) bool { return other.Name == token.Name })
	if isTaken || token.Name == AdminName {
		return errTokenExists(token.Name)
	}
	if len(others) >= MaxTokens {
		return Errorf(Invalid, "there are %d tokens already", MaxTokens)
	}
	tx.PutToken(token)
	return nil
}

func errTokenExists(name string) error {
	return Errorf(Exists, "there is a token named %q; its text is shown only once, so revoke it if that is lost", name)
}

// RevokeToken deletes the token with an ID. That takes effect at once, also for its sessions.
func (r *Registrar) RevokeToken(a Actor, id string) error {
	if !a.Unlimited() {
		return ErrScope
	}
	_, err := r.writeAccounts(a, func(tx *accounts.Tx) error {
		token, found := tx.View().Token(id)
		if !found {
			return Errorf(NotFound, "there is no token %q", id)
		}
		tx.DeleteToken(token)
		r.note(tx, a, accounts.TokenRevoked, describeToken(token))
		return nil
	})
	return err
}

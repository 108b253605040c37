package registrar

import (
	"slices"
	"strings"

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

// CreateToken makes a token, and returns it with its secret text, which is not stored. A zone's ID and a
// prefix each limit the token, unless they are empty.
func (r *Registrar) CreateToken(a Actor, name, zoneID, prefix string) (accounts.Token, string, error) {
	if !a.Unlimited() {
		return accounts.Token{}, "", ErrScope
	}
	name = strings.TrimSpace(name)
	if name == "" {
		return accounts.Token{}, "", Errorf(Invalid, "a token needs a name, which the history shows")
	}
	if err := CheckText("name", name); err != nil {
		return accounts.Token{}, "", err
	}
	scope, err := r.parseScope(a, zoneID, prefix)
	if err != nil {
		return accounts.Token{}, "", err
	}

	token, secret := accounts.NewToken(name, scope, r.timestamp())
	isRetry, err := r.writeAccounts(a, func(tx *accounts.Tx) error { return addToken(tx, token) })
	if err != nil {
		return accounts.Token{}, "", err
	}
	if isRetry {
		// The first request has made a token, whose secret cannot be shown again.
		return accounts.Token{}, "", errTokenExists(name)
	}
	return token, secret, nil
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
		return nil
	})
	return err
}

package registrar

import (
	"slices"
	"strings"
	"time"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
)

const (
	// MaxTokens is how many tokens there can be.
	MaxTokens = 1000
	// AdminName is the name of the token in the file.
	AdminName = "admin"
)

// Tokens lists them by name.
func (r *Registrar) Tokens(a Actor) ([]accounts.Token, error) {
	if !a.Unlimited() {
		return nil, ErrScope
	}
	all := r.Accounts.View().Tokens()
	slices.SortFunc(all, func(a, b accounts.Token) int { return strings.Compare(a.Name, b.Name) })
	return all, nil
}

// ParsePrefix reads a block, with or without its star. An empty text gives the zero value.
func ParsePrefix(text string) (numplan.Subject, error) {
	text = strings.TrimSpace(text)
	if text == "" {
		return numplan.Subject{}, nil
	} else if !strings.Contains(text, "*") {
		text += "*"
	}
	s, err := ParseSubject(text, "")
	s.Block = true
	return s, err
}

// ParseSubject is numplan.ParseSubject with an *Error.
func ParseSubject(text, region string) (numplan.Subject, error) {
	s, err := numplan.ParseSubject(text, region)
	if err != nil {
		return numplan.Subject{}, invalid(err)
	}
	return s, nil
}

// CreateToken returns the token and its text, which is not stored.
func (r *Registrar) CreateToken(a Actor, name, zoneID, prefix string) (token accounts.Token, secret string, err error) {
	if !a.Unlimited() {
		return token, "", ErrScope
	}
	name = strings.TrimSpace(name)
	if name == "" {
		return token, "", Errorf(Invalid, "a token needs a name, which the history shows")
	} else if err := CheckText("name", name); err != nil {
		return token, "", err
	}
	limited, err := r.Narrow(a, zoneID)
	if err != nil {
		return token, "", invalid(err)
	}
	limited.Scope.Prefix, err = ParsePrefix(prefix)
	if err != nil {
		return token, "", err
	}
	token, secret = accounts.NewToken(name, limited.Scope, r.Now().UTC().Truncate(time.Second))
	exists := Errorf(Exists, "there is a token named %q; its text is shown only once, so revoke it if that is lost", name)
	repeated, err := r.store(a, func(tx *accounts.Tx) error {
		all := tx.View().Tokens()
		if name == AdminName || slices.ContainsFunc(all, func(t accounts.Token) bool { return t.Name == name }) {
			return exists
		} else if len(all) >= MaxTokens {
			return Errorf(Invalid, "there are %d tokens already", MaxTokens)
		}
		tx.PutToken(token)
		return nil
	})
	if repeated && err == nil {
		err = exists
	}
	return token, secret, err
}

// RevokeToken takes effect at once.
func (r *Registrar) RevokeToken(a Actor, id string) error {
	if !a.Unlimited() {
		return ErrScope
	}
	_, err := r.store(a, func(tx *accounts.Tx) error {
		token, found := tx.View().Token(id)
		if !found {
			return Errorf(NotFound, "there is no token %q", id)
		}
		tx.DeleteToken(token)
		return nil
	})
	return err
}

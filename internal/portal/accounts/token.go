package accounts

import (
	"crypto/rand"
	"strings"
	"time"

	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// Scope limits a token to a zone, to the numbers with a prefix, or to both. The zero value is no limit.
type Scope struct {
	Zone   string          `json:"zone,omitempty"`
	Prefix numplan.Subject `json:"prefix,omitzero"`
}

// Token lets a program or a person act as the registrar's staff. Whoever has its secret text may use it.
type Token struct {
	ID      string    `json:"id"` // The first random characters of the secret, by which the token is found.
	Name    string    `json:"name"`
	Secret  Hash      `json:"secret"`
	Created time.Time `json:"created"`
	Scope
	ReadOnly bool `json:"read_only,omitempty"`
	// Expires is zero for a token that lasts until it is revoked.
	Expires time.Time `json:"expires,omitzero"`
}

// HasExpired reports whether the token's time is over.
func (t Token) HasExpired(now time.Time) bool { return !t.Expires.IsZero() && !now.Before(t.Expires) }

// label returns the label that the token is stored below. A release that knows neither ReadOnly nor Expires
// would overlook those, so it must not find a token that has them.
func (t Token) label() string {
	if t.ReadOnly || !t.Expires.IsZero() {
		return limitedLabel
	}
	return tokenLabel
}

var tokenLabels = []string{tokenLabel, limitedLabel}

const (
	secretPrefix    = "wp_"
	tokenIDLength   = 12
	minRandomLength = 52
)

// NewSecret makes a random text, for a token or a session's cookie.
func NewSecret() string {
	return secretPrefix + strings.ToLower(rand.Text()+rand.Text())
}

// NewToken returns a new token, and its secret.
func NewToken(name string, scope Scope, now time.Time) (Token, string) {
	secret := NewSecret()
	return Token{ID: tokenIDOf(secret), Name: name, Secret: HashOf(secret), Created: now, Scope: scope}, secret
}

// tokenIDOf returns the ID that a token with this secret has.
func tokenIDOf(secret string) string {
	random := strings.TrimPrefix(secret, secretPrefix)
	return random[:min(len(random), tokenIDLength)]
}

// IsSecret reports whether a text has the form of those from NewSecret, which nobody can guess.
func IsSecret(text string) bool {
	return strings.HasPrefix(text, secretPrefix) && len(text) >= len(secretPrefix)+minRandomLength
}

// TokenIDOf returns the ID in a text that has the form of a token's secret, and otherwise "".
func TokenIDOf(text string) string {
	if !IsSecret(text) {
		return ""
	}
	return tokenIDOf(text)
}

// Token finds a token by its ID.
func (v View) Token(id string) (Token, bool) {
	if len(id) != tokenIDLength {
		return Token{}, false
	}
	for _, label := range tokenLabels {
		if token, found := get[Token](v, nameOf(label, id)); found {
			return token, true
		}
	}
	return Token{}, false
}

// TokenOf finds a token by its secret.
func (v View) TokenOf(secret string) (Token, bool) {
	token, found := v.Token(tokenIDOf(secret))
	if !found || !token.Secret.Equal(HashOf(secret)) {
		return Token{}, false
	}
	return token, true
}

// Tokens lists all tokens.
func (v View) Tokens() []Token {
	var tokens []Token
	for _, label := range tokenLabels {
		for _, token := range scan[Token](v, label) {
			tokens = append(tokens, token)
		}
	}
	return tokens
}

// PutToken adds a token.
func (tx *Tx) PutToken(t Token) {
	put(tx, nameOf(t.label(), t.ID), t)
}

// DeleteToken revokes a token, which also ends its sessions.
func (tx *Tx) DeleteToken(t Token) {
	tx.delete(nameOf(t.label(), t.ID))
}

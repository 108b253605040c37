package accounts

import (
	"crypto/rand"
	"strings"
	"time"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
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
}

const (
	secretPrefix  = "wp_"
	tokenIDLength = 12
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

func tokenName(id string) zone.Name {
	return nameOf(tokenLabel, id)
}

// Token finds a token by its ID.
func (v View) Token(id string) (Token, bool) {
	if len(id) != tokenIDLength {
		return Token{}, false
	}
	return get[Token](v, tokenName(id))
}

// TokenOf finds a token by its secret.
func (v View) TokenOf(secret string) (Token, bool) {
	token, found := v.Token(tokenIDOf(secret))
	if !found || !token.Secret.Equal(HashOf(secret)) {
		return Token{}, false
	}
	return token, true
}

// Tokens lists all tokens, by ID.
func (v View) Tokens() []Token {
	var tokens []Token
	for _, token := range scan[Token](v, tokenLabel) {
		tokens = append(tokens, token)
	}
	return tokens
}

// PutToken adds a token.
func (tx *Tx) PutToken(t Token) {
	put(tx, tokenName(t.ID), t)
}

// DeleteToken revokes a token, which also ends its sessions.
func (tx *Tx) DeleteToken(t Token) {
	tx.delete(tokenName(t.ID))
}

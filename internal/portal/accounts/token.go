package accounts

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base32"
	"strings"
	"time"

	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// Hash stands for a secret that is too random to be guessed from it.
type Hash string

// HashOf hashes texts, and keeps them apart in that.
func HashOf(texts ...string) Hash {
	var sum [sha256.Size]byte
	for _, text := range texts {
		sum = sha256.Sum256(append(sum[:], text...))
	}
	return Hash(base32.HexEncoding.WithPadding(base32.NoPadding).EncodeToString(sum[:]))
}

// Equal takes the same time wherever two hashes differ.
func (h Hash) Equal(other Hash) bool {
	return subtle.ConstantTimeCompare([]byte(h), []byte(other)) == 1
}

// Scope limits a token. The zero value is no limit.
type Scope struct {
	Zone   string          `json:"zone,omitempty"`
	Prefix numplan.Subject `json:"prefix,omitzero"`
}

// Token lets a program or a person act for the registrar.
type Token struct {
	ID      string    `json:"id"`
	Name    string    `json:"name"`
	Secret  Hash      `json:"secret"`
	Created time.Time `json:"created"`
	Scope
}

const (
	tokenPrefix = "wp_"
	idLength    = 12
)

// NewSecret makes the text of a token.
func NewSecret() string { return tokenPrefix + strings.ToLower(rand.Text()+rand.Text()) }

// NewToken returns a token and its text.
func NewToken(name string, scope Scope, now time.Time) (Token, string) {
	secret := NewSecret()
	return Token{ID: secret[len(tokenPrefix):][:idLength], Name: name, Secret: HashOf(secret), Created: now, Scope: scope}, secret
}

// Token finds a token by its ID.
func (v View) Token(id string) (Token, bool) {
	if len(id) != idLength {
		return Token{}, false
	}
	return get[Token](v, nameOf("token", id))
}

// TokenOf finds a token by its text.
func (v View) TokenOf(secret string) (Token, bool) {
	id := strings.TrimPrefix(secret, tokenPrefix)
	if t, ok := v.Token(id[:min(len(id), idLength)]); ok && t.Secret.Equal(HashOf(secret)) {
		return t, true
	}
	return Token{}, false
}

// Tokens lists them all.
func (v View) Tokens() (all []Token) {
	for _, t := range scan[Token](v, "token") {
		all = append(all, t)
	}
	return all
}

// PutToken adds a token.
func (tx *Tx) PutToken(t Token) { put(tx, nameOf("token", t.ID), t) }

// DeleteToken revokes one, and so ends its sessions.
func (tx *Tx) DeleteToken(t Token) { tx.delete(nameOf("token", t.ID)) }

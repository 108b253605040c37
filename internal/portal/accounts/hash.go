package accounts

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base32"
)

// Hash is a quick hash of some texts, in a form that fits into a label. It can stand for a secret that
// is too random to be guessed from it. A password is not, and needs a PasswordHash.
type Hash string

// HashOf hashes a list of texts. Where one text ends and the next begins is part of the hash.
func HashOf(texts ...string) Hash {
	var sum [sha256.Size]byte
	for _, text := range texts {
		sum = sha256.Sum256(append(sum[:], text...))
	}
	return Hash(base32.HexEncoding.WithPadding(base32.NoPadding).EncodeToString(sum[:]))
}

// Equal reports whether two hashes are the same. It takes the same time wherever they differ.
func (h Hash) Equal(other Hash) bool {
	return subtle.ConstantTimeCompare([]byte(h), []byte(other)) == 1
}

// Short returns the first 100 bits of the hash, which are enough to tell the versions of a thing apart.
func (h Hash) Short() string {
	return string(h[:20])
}

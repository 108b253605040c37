package accounts

import (
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"strings"

	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"
)

// The length of a password, in characters.
const (
	MinPassword = 10
	MaxPassword = 256
)

// PasswordHash is an Argon2id hash in the PHC string format. The empty one matches nothing.
type PasswordHash string

type cost struct {
	kibibytes, passes uint32
	lanes             uint8
}

// standard is one of the least settings that OWASP advises.
var standard = cost{kibibytes: 19 << 10, passes: 2, lanes: 1}

const costFormat = "m=%d,t=%d,p=%d"

// hashing keeps sign-ins from taking the memory and the cores of a DNS server.
var hashing = make(chan struct{}, 2)

// hash takes a password in any Unicode form, since keyboards differ in that.
func (c cost) hash(password, salt string) PasswordHash {
	hashing <- struct{}{}
	defer func() { <-hashing }()
	key := argon2.IDKey([]byte(norm.NFKC.String(password)), []byte(salt), c.passes, c.kibibytes, c.lanes, 32)
	return PasswordHash(fmt.Sprintf("$argon2id$v=%d$"+costFormat+"$%s$%s", argon2.Version, c.kibibytes, c.passes, c.lanes,
		base64.RawStdEncoding.EncodeToString([]byte(salt)), base64.RawStdEncoding.EncodeToString(key)))
}

// HashPassword takes some tens of milliseconds.
func HashPassword(password string) PasswordHash { return standard.hash(password, rand.Text()) }

// Matches takes as long for the empty hash, so its time does not tell who has an account.
func (h PasswordHash) Matches(password string) bool {
	c, salt := standard, []byte("no account at all")
	if fields := strings.Split(string(h), "$"); len(fields) == 6 {
		if _, err := fmt.Sscanf(fields[3], costFormat, &c.kibibytes, &c.passes, &c.lanes); err != nil || c.passes == 0 || c.lanes == 0 {
			return false
		}
		salt, _ = base64.RawStdEncoding.DecodeString(fields[4]) // a bad one matches nothing
	}
	return subtle.ConstantTimeCompare([]byte(c.hash(password, string(salt))), []byte(h)) == 1
}

// NewPassword makes one of 80 bits that is easy to read out.
func NewPassword() string {
	text := strings.ToLower(rand.Text())
	return text[:4] + "-" + text[4:8] + "-" + text[8:12] + "-" + text[12:16]
}

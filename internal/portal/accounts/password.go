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

// The limits on the length of a password, in characters.
const (
	MinPassword = 10
	MaxPassword = 256
)

// PasswordHash is an Argon2id hash in the PHC string format, $argon2id$v=19$COST$SALT$KEY. The empty
// hash matches no password.
type PasswordHash string

// The places of a hash's fields, when it is split at its dollar signs.
const (
	costField  = 3
	saltField  = 4
	fieldCount = 6
)

const (
	costFormat = "m=%d,t=%d,p=%d"
	keyBytes   = 32
)

// A cost is the parameters of Argon2 that say how hard a hash is to compute.
type cost struct {
	kibibytes uint32
	passes    uint32
	lanes     uint8
}

// standardCost is that of new hashes. It is one of the least settings that OWASP advises.
var standardCost = cost{kibibytes: 19 << 10, passes: 2, lanes: 1}

// hashingSlots lets only two hashes be computed at once, so that sign-ins cannot take the memory and the
// cores of a DNS server.
var hashingSlots = make(chan struct{}, 2)

// hash hashes a password. All Unicode forms of it give the same hash, since keyboards differ in that.
func (c cost) hash(password string, salt []byte) PasswordHash {
	hashingSlots <- struct{}{}
	defer func() { <-hashingSlots }()

	key := argon2.IDKey([]byte(norm.NFKC.String(password)), salt, c.passes, c.kibibytes, c.lanes, keyBytes)
	return PasswordHash(fmt.Sprintf("$argon2id$v=%d$%s$%s$%s",
		argon2.Version,
		fmt.Sprintf(costFormat, c.kibibytes, c.passes, c.lanes),
		base64.RawStdEncoding.EncodeToString(salt),
		base64.RawStdEncoding.EncodeToString(key),
	))
}

// parseCost reads the cost field of a hash, and reports whether Argon2 can work with it.
func parseCost(field string) (cost, bool) {
	var c cost
	_, err := fmt.Sscanf(field, costFormat, &c.kibibytes, &c.passes, &c.lanes)
	return c, err == nil && c.passes > 0 && c.lanes > 0
}

// HashPassword hashes a password with a new salt. That takes some tens of milliseconds.
func HashPassword(password string) PasswordHash {
	return standardCost.hash(password, []byte(rand.Text()))
}

// Matches reports whether the hash is that of a password. It takes as long for the empty hash as for a
// real one, so that its time does not tell who has an account.
func (h PasswordHash) Matches(password string) bool {
	fields := strings.Split(string(h), "$")
	if len(fields) != fieldCount {
		return h.equal(standardCost.hash(password, []byte("no account at all")))
	}
	c, ok := parseCost(fields[costField])
	if !ok {
		return false
	}
	salt, _ := base64.RawStdEncoding.DecodeString(fields[saltField]) // A bad salt leads to another hash.
	return h.equal(c.hash(password, salt))
}

func (h PasswordHash) equal(other PasswordHash) bool {
	return subtle.ConstantTimeCompare([]byte(h), []byte(other)) == 1
}

// NewPassword makes a random password of 80 bits that is easy to read out.
func NewPassword() string {
	text := strings.ToLower(rand.Text())
	return text[:4] + "-" + text[4:8] + "-" + text[8:12] + "-" + text[12:16]
}

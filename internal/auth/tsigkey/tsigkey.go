// Package tsigkey has shared secrets and the TSIG signatures that are made with them. Section numbers
// refer to RFC 8945.
//
// [ReadFile] reads a [Key]. A client signs a request with [Key.Sign], and checks the reply with the
// [Verifier] that it gets, whether that reply is one message or many. A server checks a request with
// [Verify], and signs its reply with [SignReply].
package tsigkey

import (
	"crypto"
	"crypto/hmac"
	_ "crypto/sha1" // These three make their hashes known to the package crypto.
	_ "crypto/sha256"
	_ "crypto/sha512"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"hash"

	"github.com/miekg/dns"
)

// fudge is how many seconds the clocks of two parties may differ by.
const fudge = 300

var be = binary.BigEndian

// Key is a shared secret. The zero value signs nothing and accepts everything.
type Key struct {
	Name      string // An absolute name.
	Algorithm string // One of Algorithms.
	Secret    string // The secret in base64.
}

// Algorithms lists the algorithms that are supported, with the most common first.
var Algorithms = []string{dns.HmacSHA256, dns.HmacSHA512, dns.HmacSHA1, dns.HmacSHA384, dns.HmacSHA224}

var hashes = map[string]crypto.Hash{
	dns.HmacSHA1:   crypto.SHA1,
	dns.HmacSHA224: crypto.SHA224,
	dns.HmacSHA256: crypto.SHA256,
	dns.HmacSHA384: crypto.SHA384,
	dns.HmacSHA512: crypto.SHA512,
}

// CheckAlgorithm returns an error if an algorithm is not supported. The error says what to do.
func CheckAlgorithm(algorithm string) error {
	algorithm = dns.CanonicalName(algorithm)
	if hashes[algorithm] != 0 {
		return nil
	}
	if algorithm == dns.HmacMD5 || algorithm == "hmac-md5." {
		algorithm = "hmac-md5" // Operators know it by this name, and not by its long one.
	}
	return fmt.Errorf("the algorithm %s is not supported; make an hmac-sha256 key with waypost keygen", algorithm)
}

// Check returns an error if the key cannot sign.
func (k Key) Check() error {
	_, err := k.newHMAC()
	return err
}

func (k Key) newHMAC() (hash.Hash, error) {
	if err := CheckAlgorithm(k.Algorithm); err != nil {
		return nil, err
	}
	secret, err := base64.StdEncoding.DecodeString(k.Secret)
	if err != nil {
		return nil, fmt.Errorf("the secret of the key %s is not base64", k.Name)
	}
	return hmac.New(hashes[dns.CanonicalName(k.Algorithm)].New, secret), nil
}

// restartAfter resets an HMAC for a message that follows another. The signature of such a message
// starts by covering the MAC of the one before (section 4.3.1).
func restartAfter(mac hash.Hash, previousMACInHex string) {
	previous, _ := hex.DecodeString(previousMACInHex) // It is valid, since miekg/dns has encoded it.
	prefix := be.AppendUint16(nil, uint16(len(previous)))
	prefix = append(prefix, previous...)
	mac.Reset()
	mac.Write(prefix)
}

// Package tsigkey signs requests with TSIG, and verifies replies of one message
// or of many (RFC 8945).
package tsigkey

import (
	"crypto/hmac"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"slices"
	"time"

	"github.com/miekg/dns"
)

// Key is a shared secret. The zero value signs nothing and accepts everything.
type Key struct {
	Name      string // absolute
	Algorithm string // such as dns.HmacSHA256
	Secret    string // in base64
}

// Algorithms lists those that work, the most common first.
var Algorithms = []string{dns.HmacSHA256, dns.HmacSHA512, dns.HmacSHA1, dns.HmacSHA384, dns.HmacSHA224}

var hashes = map[string]func() hash.Hash{
	dns.HmacSHA1: sha1.New, dns.HmacSHA224: sha256.New224, dns.HmacSHA256: sha256.New,
	dns.HmacSHA384: sha512.New384, dns.HmacSHA512: sha512.New,
}

const (
	fudge = 300 // seconds
	// maxUnsigned is how many messages in a row may lack a signature (section 5.3.1).
	maxUnsigned = 99
)

// Reasons why a reply does not count.
var (
	ErrUnknownKey = errors.New("the server does not know the key, or has it with another algorithm (BADKEY)")
	ErrUnsigned   = errors.New("the reply is not signed")
)

// CheckAlgorithm returns an error that says what to do about an algorithm that
// does not work.
func CheckAlgorithm(algorithm string) error {
	algorithm = dns.CanonicalName(algorithm)
	if hashes[algorithm] != nil {
		return nil
	}
	if algorithm == dns.HmacMD5 || algorithm == "hmac-md5." {
		algorithm = "hmac-md5"
	}
	return fmt.Errorf("the algorithm %s is not supported; make an hmac-sha256 key with waypost keygen", algorithm)
}

func (k Key) newHMAC() (hash.Hash, error) {
	if err := CheckAlgorithm(k.Algorithm); err != nil {
		return nil, err
	}
	secret, err := base64.StdEncoding.DecodeString(k.Secret)
	if err != nil {
		return nil, fmt.Errorf("the secret of the key %s is not base64", k.Name)
	}
	return hmac.New(hashes[dns.CanonicalName(k.Algorithm)], secret), nil
}

// Check returns an error if the key cannot sign.
func (k Key) Check() error {
	_, err := k.newHMAC()
	return err
}

// Sign packs a request, and returns the verifier of its reply. It leaves m as it is.
func (k Key) Sign(m *dns.Msg) (wire []byte, v *Verifier, err error) {
	v = &Verifier{key: k}
	if k.Name == "" {
		wire, err = m.Pack()
		return wire, v, err
	}
	v.digest.Hash, err = k.newHMAC()
	if err != nil {
		return nil, nil, err
	}
	own := *m
	own.Extra = slices.Clip(own.Extra)
	wire, mac, err := dns.TsigGenerate(own.SetTsig(k.Name, k.Algorithm, fudge, time.Now().Unix()), k.Secret, "", false)
	v.digest.restart(mac)
	return wire, v, err
}

// Verifier checks the messages of one reply, in order.
type Verifier struct {
	key      Key
	digest   digest
	started  bool
	unsigned int
}

// A digest holds the last MAC and the unsigned messages since. As a
// dns.TsigProvider it takes the rest from miekg/dns, which knows nothing of those.
type digest struct{ hash.Hash }

func (d digest) restart(macInHex string) {
	mac, _ := hex.DecodeString(macInHex) // miekg/dns has encoded it
	d.Reset()
	d.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(mac))), mac...))
}

func (d digest) Generate(rest []byte, _ *dns.TSIG) ([]byte, error) {
	d.Write(rest)
	return d.Sum(nil), nil
}

func (d digest) Verify(rest []byte, t *dns.TSIG) error {
	want, _ := d.Generate(rest, t)
	if got, err := hex.DecodeString(t.MAC); err != nil || !hmac.Equal(got, want) {
		return dns.ErrSig
	}
	return nil
}

// Next takes a message both as it came, which it may overwrite, and unpacked. An
// unsigned one is vouched for only by a later one: see Finish.
func (v *Verifier) Next(wire []byte, m *dns.Msg) error {
	if v.key.Name == "" {
		return nil
	}
	t := m.IsTsig()
	switch {
	case t == nil && !v.started:
		return ErrUnsigned
	case t == nil && v.unsigned == maxUnsigned:
		return fmt.Errorf("more than %d messages in a row are not signed", maxUnsigned)
	case t == nil:
		v.unsigned++
		v.digest.Write(wire)
		return nil
	case t.Error == dns.RcodeBadKey:
		return ErrUnknownKey
	case t.Error == dns.RcodeBadSig:
		return fmt.Errorf("the server has another secret for the key %s (BADSIG)", v.key.Name)
	case t.Error == dns.RcodeBadTime:
		return errors.New("the server's clock differs from ours by more than five minutes (BADTIME)")
	case t.Error != dns.RcodeSuccess:
		return fmt.Errorf("the server rejects the signature with TSIG error %d", t.Error)
	case dns.CanonicalName(t.Hdr.Name) != dns.CanonicalName(v.key.Name):
		return fmt.Errorf("the reply is signed with the key %s, not %s", t.Hdr.Name, v.key.Name)
	}
	if err := dns.TsigVerifyWithProvider(wire, v.digest, "", v.started); err != nil {
		return fmt.Errorf("the reply's signature is not valid: %w", err)
	}
	v.started, v.unsigned = true, 0
	v.digest.restart(t.MAC)
	return nil
}

// Finish returns nil if every message so far is vouched for.
func (v *Verifier) Finish() error {
	if v.unsigned > 0 {
		return errors.New("the last message is not signed")
	}
	return nil
}

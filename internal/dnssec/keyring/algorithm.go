package keyring

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/sha512"
	"errors"
	"fmt"
	"strings"

	"github.com/miekg/dns"
	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

// DefaultAlgorithm is ECDSA with P-256.
const DefaultAlgorithm = dns.ECDSAP256SHA256

// dnskeyHeaderLen is the length of a DNSKEY's flags, protocol and algorithm, which the key follows.
const dnskeyHeaderLen = 4

// newKeyBits has the algorithms that are supported, with the size of a new key.
var newKeyBits = map[uint8]int{
	dns.RSASHA256:       2048,
	dns.RSASHA512:       2048,
	dns.ECDSAP256SHA256: 256,
	dns.ECDSAP384SHA384: 384,
	dns.ED25519:         256,
}

var errMismatch = errors.New("the private key is incomplete, or is not that of the public one")

func isSupported(algorithm uint8) bool { return newKeyBits[algorithm] != 0 }

// ParseAlgorithm reads the mnemonic of a supported algorithm, in any case.
func ParseAlgorithm(text string) (uint8, error) {
	algorithm := dns.StringToAlgorithm[strings.ToUpper(text)]
	if !isSupported(algorithm) {
		return 0, fmt.Errorf("%q is not ecdsap256sha256, ecdsap384sha384, ed25519, rsasha256 or rsasha512", text)
	}
	return algorithm, nil
}

// Sign appends the signature of a message to dst, in the form in which an RRSIG holds it. It is done
// with the message before it writes, so the two may share memory. It is safe for concurrent use.
func (k *Key) Sign(dst, message []byte) ([]byte, error) {
	hash, digest := digestFor(k.Algorithm, message)
	// With no source of randomness, ECDSA follows RFC 6979, which is also quicker.
	signature, err := k.private.Sign(nil, digest, hash)
	if err != nil {
		return nil, fmt.Errorf("signing with %s: %w", k, err)
	}
	if _, isECDSA := k.private.(*ecdsa.PrivateKey); !isECDSA {
		return append(dst, signature...), nil
	}

	// With both curves, each integer of a signature is as long as the digest.
	dst, ok := appendECDSASignature(dst, signature, len(digest))
	if !ok {
		return nil, fmt.Errorf("signing with %s gave a malformed signature", k)
	}
	return dst, nil
}

// digestFor hashes a message as an algorithm requires. Ed25519 signs the message itself.
func digestFor(algorithm uint8, message []byte) (crypto.Hash, []byte) {
	switch algorithm {
	case dns.RSASHA256, dns.ECDSAP256SHA256:
		sum := sha256.Sum256(message)
		return crypto.SHA256, sum[:]
	case dns.ECDSAP384SHA384:
		sum := sha512.Sum384(message)
		return crypto.SHA384, sum[:]
	case dns.RSASHA512:
		sum := sha512.Sum512(message)
		return crypto.SHA512, sum[:]
	}
	return crypto.Hash(0), message
}

// appendECDSASignature converts a signature from DER to its two integers, each padded to size bytes
// (RFC 6605, section 4).
func appendECDSASignature(dst []byte, der cryptobyte.String, size int) (_ []byte, ok bool) {
	var integers cryptobyte.String
	if !der.ReadASN1(&integers, asn1.SEQUENCE) {
		return nil, false
	}
	for range 2 {
		var n []byte
		if !integers.ReadASN1Integer(&n) || len(n) > size {
			return nil, false
		}
		dst = append(dst, make([]byte, size-len(n))...)
		dst = append(dst, n...)
	}
	return dst, true
}

// setPrivate gives the key its private half, if that belongs to the public one.
//
// In RSA and ECDSA keys, miekg/dns has filled in the public half from the DNSKEY. So for those it is
// enough to check that the key is consistent in itself.
func (k *Key) setPrivate(private crypto.PrivateKey) error {
	var signer crypto.Signer
	matches := false
	switch private := private.(type) {
	case *rsa.PrivateKey:
		signer = private
		matches = prepareRSA(private)
	case *ecdsa.PrivateKey:
		signer = private
		matches = verifiesOwnSignature(private)
	case ed25519.PrivateKey: // This is a seed, followed by the public key.
		signer = private
		matches = len(private) > 0 && k.Data[dnskeyHeaderLen:] == string(private[ed25519.SeedSize:])
	}

	if !matches {
		return errMismatch
	}
	k.private = signer
	return nil
}

// prepareRSA computes the values that speed up signing, and reports whether the key is complete and
// consistent.
func prepareRSA(key *rsa.PrivateKey) bool {
	if key.D == nil || key.Primes[0] == nil || key.Primes[1] == nil {
		return false
	}
	key.Precompute()
	return key.Validate() == nil
}

func verifiesOwnSignature(key *ecdsa.PrivateKey) bool {
	digest := sha256.Sum256(nil)
	signature, err := key.Sign(nil, digest[:], crypto.SHA256)
	return err == nil && ecdsa.VerifyASN1(&key.PublicKey, digest[:], signature)
}

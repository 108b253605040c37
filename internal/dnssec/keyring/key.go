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
	"time"

	"github.com/miekg/dns"
	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/waypost-dns/waypost/internal/zone"
)

// DefaultAlgorithm is ECDSA with P-256.
const DefaultAlgorithm = dns.ECDSAP256SHA256

// keyBits has the algorithms that work, with the size of a new key.
var keyBits = map[uint8]int{
	dns.RSASHA256: 2048, dns.RSASHA512: 2048, dns.ECDSAP256SHA256: 256, dns.ECDSAP384SHA384: 384, dns.ED25519: 256,
}

// ParseAlgorithm reads the mnemonic of an algorithm that works, in any case.
func ParseAlgorithm(text string) (uint8, error) {
	algorithm := dns.StringToAlgorithm[strings.ToUpper(text)]
	if keyBits[algorithm] == 0 {
		return 0, fmt.Errorf("%q is not ecdsap256sha256, ecdsap384sha384, ed25519, rsasha256 or rsasha512", text)
	}
	return algorithm, nil
}

// Event is a step in the life of a key, by its name in the private file.
type Event string

// The events, as BIND's tools know them.
const (
	Created     Event = "Created"
	Publish     Event = "Publish"     // into the DNSKEY set
	Activate    Event = "Activate"    // starts to sign
	SyncPublish Event = "SyncPublish" // may be named by the parent's DS
	Inactive    Event = "Inactive"    // stops signing
	Delete      Event = "Delete"      // out of the DNSKEY set
)

// ID is how a signature names its key.
type ID struct {
	Algorithm uint8  `json:"algorithm"`
	Tag       uint16 `json:"tag"`
}

// Key is a key pair. Only its times change, and only through the Ring that loaded it.
type Key struct {
	ID
	// Data is the RDATA of its DNSKEY record.
	Data string

	public  *dns.DNSKEY
	private crypto.Signer
	times   map[Event]time.Time
	path    string // of the private file
	text    string // of the same
}

// IsKSK reports whether the key is a key-signing key, one that a DS may name.
func (k *Key) IsKSK() bool { return k.public.Flags&dns.SEP != 0 }

func (k *Key) String() string {
	if k.IsKSK() {
		return fmt.Sprint("KSK ", k.Tag)
	}
	return fmt.Sprint("ZSK ", k.Tag)
}

// Time returns the time of an event, or the zero time.
func (k *Key) Time(e Event) time.Time { return k.times[e] }

// Past reports whether an event has a time, and that has come.
func (k *Key) Past(e Event, now time.Time) bool {
	return !k.times[e].IsZero() && !k.times[e].After(now)
}

// Published reports whether the key's times put it in the zone.
func (k *Key) Published(now time.Time) bool {
	return (k.Past(Publish, now) || k.Past(Activate, now)) && !k.Past(Delete, now)
}

// Active reports whether the key's times have it sign.
func (k *Key) Active(now time.Time) bool {
	return k.Past(Activate, now) && !k.Past(Inactive, now) && !k.Past(Delete, now)
}

// DS returns the record that the parent needs for the key, with SHA-256.
func (k *Key) DS() *dns.DS { return k.public.ToDS(dns.SHA256) }

// DSLine is DS as a line of a zone file, with no TTL.
func (k *Key) DSLine() string {
	ds := k.DS()
	return fmt.Sprintf("%s IN DS %d %d %d %s", ds.Hdr.Name, ds.KeyTag, ds.Algorithm, ds.DigestType, strings.ToUpper(ds.Digest))
}

// IDOf returns the ID of a DNSKEY record.
func IDOf(r zone.Record) (id ID) {
	if key, ok := r.RR(".").(*dns.DNSKEY); ok {
		id = ID{key.Algorithm, key.KeyTag()}
	}
	return id
}

// Sign appends the signature of a message, as an RRSIG holds it. It may be called
// from many goroutines.
func (k *Key) Sign(dst, message []byte) ([]byte, error) {
	var hash crypto.Hash
	switch k.Algorithm {
	case dns.RSASHA256, dns.ECDSAP256SHA256:
		sum := sha256.Sum256(message)
		hash, message = crypto.SHA256, sum[:]
	case dns.ECDSAP384SHA384:
		sum := sha512.Sum384(message)
		hash, message = crypto.SHA384, sum[:]
	case dns.RSASHA512:
		sum := sha512.Sum512(message)
		hash, message = crypto.SHA512, sum[:]
	}
	// With no source of randomness, ECDSA follows RFC 6979, which is also quicker.
	signature, err := k.private.Sign(nil, message, hash)
	if err != nil {
		return nil, fmt.Errorf("signing with %s: %w", k, err)
	}
	if _, isECDSA := k.private.(*ecdsa.PrivateKey); !isECDSA {
		return append(dst, signature...), nil
	}
	// The two integers go from DER to a fixed length (RFC 6605, section 4).
	var numbers cryptobyte.String
	der := cryptobyte.String(signature)
	ok := der.ReadASN1(&numbers, asn1.SEQUENCE)
	for range 2 {
		var n []byte
		ok = ok && numbers.ReadASN1Integer(&n) && len(n) <= len(message)
		if !ok {
			return nil, fmt.Errorf("signing with %s gave a malformed signature", k)
		}
		dst = append(append(dst, make([]byte, len(message)-len(n))...), n...)
	}
	return dst, nil
}

var errMismatch = errors.New("the private key is incomplete, or is not that of the public one")

// adopt takes a private key once it is known to belong to the public one. Of RSA
// and ECDSA keys, miekg/dns has taken the public half from the DNSKEY.
func (k *Key) adopt(private crypto.PrivateKey) error {
	matches := false
	switch p := private.(type) {
	case *rsa.PrivateKey:
		if p.D != nil && p.Primes[0] != nil && p.Primes[1] != nil {
			p.Precompute()
			k.private, matches = p, p.Validate() == nil
		}
	case *ecdsa.PrivateKey:
		digest := sha256.Sum256(nil)
		signature, err := p.Sign(nil, digest[:], crypto.SHA256)
		k.private, matches = p, err == nil && ecdsa.VerifyASN1(&p.PublicKey, digest[:], signature)
	case ed25519.PrivateKey:
		k.private, matches = p, len(p) > 0 && k.Data[dnskeyHeader:] == string(p[ed25519.SeedSize:])
	}
	if !matches {
		return errMismatch
	}
	return nil
}

// dnskeyHeader is the length of a DNSKEY's flags, protocol and algorithm.
const dnskeyHeader = 4

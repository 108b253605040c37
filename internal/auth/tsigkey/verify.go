package tsigkey

import (
	"crypto/hmac"
	"encoding/hex"
	"errors"
	"hash"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone/message"
)

// minMACSize is the least that any MAC may be cut down to (section 5.2.2.1).
const minMACSize = 10

// These errors are about the length of a MAC (section 5.2.2.1).
var (
	// ErrMACSize calls for FORMERR.
	ErrMACSize = errors.New("the signature has a length that its algorithm cannot have")
	// ErrTruncated calls for BADTRUNC. The signature is true, but only whole ones count here.
	ErrTruncated = errors.New("the signature is truncated; use the key's algorithm without a number of bits")
)

// IsWhole reports whether a TSIG's MAC has the full length of its algorithm, which must be supported.
func IsWhole(t *dns.TSIG) bool {
	return int(t.MACSize) == hashes[dns.CanonicalName(t.Algorithm)].Size()
}

// verify checks the TSIG that ends a message (section 5.2). The HMAC must have taken in whatever else the
// signature covers, such as the MAC before it.
//
// The library's own check would not do. It unpacks every record again, and fails on data that it cannot hold.
func verify(mac hash.Hash, wire []byte, t *dns.TSIG, timersOnly bool) error {
	tsigStart, err := message.LastRecordStart(wire)
	if err != nil {
		return err
	}
	names, err := namesOf(t)
	if err != nil {
		return err
	}
	// Such a message reports that a signature was refused, and its own proves nothing.
	if wire[rcodeOffset]&rcodeMask == dns.RcodeNotAuth {
		return dns.ErrAuth
	}

	// The signature covers the message as it was before the TSIG was added.
	header := [headerLen]byte(wire)
	be.PutUint16(header[:], t.OrigId)
	addToARCount(header[:], -1)
	mac.Write(header[:])
	mac.Write(wire[headerLen:tsigStart])
	if timersOnly {
		mac.Write(appendTimers(nil, t))
	} else {
		mac.Write(variables(names, t))
	}

	claimed, err := hex.DecodeString(t.MAC)
	if err != nil || len(claimed) > mac.Size() || len(claimed) < max(minMACSize, mac.Size()/2) {
		return ErrMACSize
	}
	if !hmac.Equal(mac.Sum(nil)[:len(claimed)], claimed) {
		return dns.ErrSig
	}
	// The rest is checked last, so that only a true signature can draw BADTIME or BADTRUNC.
	age := time.Now().Unix() - int64(t.TimeSigned)
	if max(age, -age) > int64(t.Fudge) {
		return dns.ErrTime
	}
	if len(claimed) < mac.Size() {
		return ErrTruncated
	}
	return nil
}

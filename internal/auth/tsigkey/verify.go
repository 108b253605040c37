package tsigkey

import (
	"crypto/hmac"
	"encoding/hex"
	"hash"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone/message"
)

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
	if err != nil || !hmac.Equal(mac.Sum(nil), claimed) {
		return dns.ErrSig
	}
	// The time is checked last, so that only a true signature can draw BADTIME.
	age := time.Now().Unix() - int64(t.TimeSigned)
	if max(age, -age) > int64(t.Fudge) {
		return dns.ErrTime
	}
	return nil
}

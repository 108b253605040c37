// Package sig0 verifies requests that are signed with a private key (RFC 2931). [Find] finds the
// signature in a request, and [Verify] checks it against KEY records from the zone.
package sig0

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// MaxKeys is how many keys are tried for one message. Only keys whose tags collide need
	// more than one.
	MaxKeys = 2
	// MaxValidity is how far ahead a signature may expire, and so how long it can be replayed.
	MaxValidity = time.Hour
)

// These describe the RDATA of a KEY record (RFC 2535, section 3.1).
const (
	keyAlgorithmOffset = 3

	flagNoAuthentication = 1 << 15
	protocolDNSSEC       = 3
	protocolAll          = 255
)

// verifying has an element for each verification that is running. Its size leaves half of the cores
// to queries, however many signatures come.
var verifying = make(chan struct{}, max(1, runtime.NumCPU()/2))

// Find returns the SIG(0) that ends a message, or nil if there is none.
func Find(m *dns.Msg) *dns.SIG {
	if len(m.Extra) == 0 {
		return nil
	}
	sig, ok := m.Extra[len(m.Extra)-1].(*dns.SIG)
	if !ok || sig.TypeCovered != 0 {
		return nil
	}
	return sig
}

// Verify checks the signature of a request, and returns the KEY record that has made it. It needs the
// request's bytes as they came, and the KEY records at the signer's name.
func Verify(ctx context.Context, message []byte, sig *dns.SIG, keys zone.RRset, now time.Time) (zone.Record, error) {
	if err := checkTimes(sig, now); err != nil {
		return zone.Record{}, err
	}
	select {
	case verifying <- struct{}{}:
		defer func() { <-verifying }()
	case <-ctx.Done():
		return zone.Record{}, ctx.Err()
	}

	tried := 0
	for r := range keys.Records() {
		key := candidate(r, sig)
		if key == nil {
			continue
		}
		// The cost is bounded: miekg/dns takes no RSA key of over 4,096 bits, and no exponent of over 31.
		if sig.Verify(key, message) == nil {
			return r, nil
		}
		tried++
		if tried == MaxKeys {
			break
		}
	}

	if tried == 0 {
		const format = "the zone has no KEY at %s with the tag %d that may sign"
		return zone.Record{}, fmt.Errorf(format, sig.SignerName, sig.KeyTag)
	}
	return zone.Record{}, fmt.Errorf("the signature does not match the KEY at %s", sig.SignerName)
}

// checkTimes returns an error unless a signature is valid now, and for no more than MaxValidity.
func checkTimes(sig *dns.SIG, now time.Time) error {
	start := timeUntil(sig.Inception, now)
	end := timeUntil(sig.Expiration, now)
	if start > 0 || end < 0 {
		return errors.New("the signature is not valid at this time; look at the clocks")
	}
	if end > MaxValidity {
		return fmt.Errorf("the signature is valid for more than %s from now", MaxValidity)
	}
	return nil
}

// timeUntil returns how far ahead a timestamp is. Timestamps wrap at 32 bits, so it takes the reading
// that is nearest to now.
func timeUntil(timestamp uint32, now time.Time) time.Duration {
	return time.Duration(int32(timestamp-uint32(now.Unix()))) * time.Second
}

// candidate returns the key in a KEY record, if it may sign and has the algorithm and tag that the
// signature names. Otherwise it returns nil.
func candidate(r zone.Record, sig *dns.SIG) *dns.KEY {
	if len(r.Data) <= keyAlgorithmOffset || r.Data[keyAlgorithmOffset] != sig.Algorithm {
		return nil
	}
	key, ok := r.RR(sig.SignerName).(*dns.KEY)
	if !ok || !maySign(key) || key.KeyTag() != sig.KeyTag {
		return nil
	}
	return key
}

func maySign(key *dns.KEY) bool {
	return key.Flags&flagNoAuthentication == 0 && (key.Protocol == protocolDNSSEC || key.Protocol == protocolAll)
}

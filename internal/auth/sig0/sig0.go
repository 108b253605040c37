// Package sig0 verifies requests that are signed with a private key (RFC 2931).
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

	noAuthentication = 1 << 15 // in a KEY's flags (RFC 2535, section 3.1.2)
	protocolDNSSEC   = 3
	protocolAll      = 255
)

// verifying leaves half of the cores to queries, however many signatures come.
var verifying = make(chan struct{}, max(1, runtime.NumCPU()/2))

// Of returns the SIG(0) that ends a message, or nil.
func Of(m *dns.Msg) *dns.SIG {
	if n := len(m.Extra); n > 0 {
		if sig, ok := m.Extra[n-1].(*dns.SIG); ok && sig.TypeCovered == 0 {
			return sig
		}
	}
	return nil
}

// Verify takes a request's bytes as they came, and the KEY records of its signer's name. It
// returns the one that has made the signature.
func Verify(ctx context.Context, message []byte, sig *dns.SIG, keys zone.RRset, now time.Time) (zone.Record, error) {
	switch from, until := int32(sig.Inception-uint32(now.Unix())), int32(sig.Expiration-uint32(now.Unix())); {
	case from > 0 || until < 0:
		return zone.Record{}, errors.New("the signature is not valid at this time; look at the clocks")
	case time.Duration(until)*time.Second > MaxValidity:
		return zone.Record{}, fmt.Errorf("the signature is valid for more than %s from now", MaxValidity)
	}
	select {
	case verifying <- struct{}{}:
		defer func() { <-verifying }()
	case <-ctx.Done():
		return zone.Record{}, ctx.Err()
	}
	failure, tried := fmt.Errorf("the zone has no KEY at %s with the tag %d that may sign", sig.SignerName, sig.KeyTag), 0
	for r := range keys.Records() {
		if len(r.Data) < 4 || r.Data[3] != sig.Algorithm {
			continue
		}
		key, ok := r.RR(sig.SignerName).(*dns.KEY)
		if !ok || key.Flags&noAuthentication != 0 || key.Protocol != protocolDNSSEC && key.Protocol != protocolAll || key.KeyTag() != sig.KeyTag {
			continue
		}
		// miekg/dns takes no RSA key of over 4,096 bits, and no exponent of over 31.
		if sig.Verify(key, message) == nil {
			return r, nil
		}
		failure = fmt.Errorf("the signature does not match the KEY at %s", sig.SignerName)
		tried++
		if tried == MaxKeys {
			break
		}
	}
	return zone.Record{}, failure
}

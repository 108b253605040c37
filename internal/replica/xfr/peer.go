package xfr

import (
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
)

// ErrKeyRejected means that a Peer has taken its key with none of the algorithms.
var ErrKeyRejected = errors.New(
	"the server does not know this key, or has it as hmac-md5, which is not supported (BADKEY)")

// A Peer is a Remote whose key lacks its algorithm, because CoreDNS's tsig plugin keeps only the name
// and the secret. It finds the algorithm by trying them in turn.
type Peer struct {
	remote Remote
	// algorithm is the index in tsigkey.Algorithms of the one that has worked last.
	algorithm atomic.Int32
}

// NewPeer returns the Peer for a Remote, which need not have a key.
func NewPeer(remote Remote) *Peer { return &Peer{remote: remote} }

// Address returns the server's host and port.
func (p *Peer) Address() string { return p.remote.Address }

// Try calls ask with one algorithm after another, until the server takes the key. It starts with the one
// that has worked last.
//
// Most servers reply to a wrong algorithm with BADKEY. NSD verifies a signature of any algorithm, and
// then replies with REFUSED, so that rcode leads to further tries too.
func (p *Peer) Try(ask func(Remote) error) error {
	if p.remote.Key.Name == "" {
		return ask(p.remote)
	}

	var refusal error
	first := int(p.algorithm.Load())
	for n := range tsigkey.Algorithms {
		i := (first + n) % len(tsigkey.Algorithms)
		remote := p.remote
		remote.Key.Algorithm = tsigkey.Algorithms[i]

		err := ask(remote)
		switch {
		case errors.Is(err, RcodeError(dns.RcodeRefused)):
			refusal = err
		case !errors.Is(err, tsigkey.ErrUnknownKey):
			p.algorithm.Store(int32(i))
			return err
		case refusal != nil:
			// This server does tell algorithms apart, so its refusal had another cause.
			return refusal
		}
	}
	if refusal != nil {
		return refusal
	}
	return fmt.Errorf("%s: %w", p.remote.Key.Name, ErrKeyRejected)
}

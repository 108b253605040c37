package tsigkey

import (
	"errors"
	"fmt"
	"hash"
	"slices"
	"time"

	"github.com/miekg/dns"
)

// maxUnsigned is how many messages in a row may lack a signature (section 5.3.1).
const maxUnsigned = 99

// Reasons why a reply does not count.
var (
	ErrUnknownKey = errors.New("the server does not know the key, or has it with another algorithm (BADKEY)")
	ErrUnsigned   = errors.New("the reply is not signed; the zone's block needs a tsig stanza with the key")
)

// Sign packs a request with a signature, and returns the verifier for its reply. It leaves m as it is.
func (k Key) Sign(m *dns.Msg) ([]byte, *Verifier, error) {
	if k.Name == "" {
		wire, err := m.Pack()
		return wire, &Verifier{key: k}, err
	}
	mac, err := k.newHMAC()
	if err != nil {
		return nil, nil, err
	}

	signed := *m
	signed.Extra = slices.Clip(signed.Extra) // The TSIG must not be appended into the memory of m.
	signed.SetTsig(k.Name, k.Algorithm, fudge, time.Now().Unix())
	wire, requestMAC, err := dns.TsigGenerate(&signed, k.Secret, "", false)

	restartAfter(mac, requestMAC)
	return wire, &Verifier{key: k, mac: mac}, err
}

// Verifier checks the messages of one reply, in order. Call Next for each, and then Finish.
type Verifier struct {
	key Key
	// mac has taken in the MAC of the last signed message, and the unsigned messages since then.
	mac hash.Hash
	// started is set once the first message has been verified.
	started bool
	// unsigned counts the messages since the last signed one.
	unsigned int
}

// Next checks a message, which it needs both as it came and unpacked. A message
// that has no signature is vouched for only by a later one that has: see Finish.
func (v *Verifier) Next(wire []byte, m *dns.Msg) error {
	if v.key.Name == "" {
		return nil
	}
	t := m.IsTsig()
	if t == nil {
		return v.nextUnsigned(wire)
	}

	if err := v.rejection(t); err != nil {
		return err
	}
	if dns.CanonicalName(t.Hdr.Name) != dns.CanonicalName(v.key.Name) {
		return fmt.Errorf("the reply is signed with the key %s, not %s", t.Hdr.Name, v.key.Name)
	}
	timersOnly := v.started // Only the first signature covers all fields of its TSIG.
	if err := verify(v.mac, wire, t, timersOnly); err != nil {
		return fmt.Errorf("the reply's signature is not valid: %w", err)
	}

	v.started = true
	v.unsigned = 0
	restartAfter(v.mac, t.MAC)
	return nil
}

// nextUnsigned takes in a message that the next signature will have to cover.
func (v *Verifier) nextUnsigned(wire []byte) error {
	if !v.started {
		return ErrUnsigned
	}
	if v.unsigned == maxUnsigned {
		return fmt.Errorf("more than %d messages in a row are not signed", maxUnsigned)
	}
	v.unsigned++
	v.mac.Write(wire)
	return nil
}

// rejection returns an error if the TSIG of a reply says that the server has rejected our signature.
func (v *Verifier) rejection(t *dns.TSIG) error {
	switch t.Error {
	case dns.RcodeSuccess:
		return nil
	case dns.RcodeBadKey:
		return ErrUnknownKey
	case dns.RcodeBadSig:
		return fmt.Errorf("the server has another secret for the key %s (BADSIG)", v.key.Name)
	case dns.RcodeBadTime:
		return errors.New("the server's clock differs from ours by more than five minutes (BADTIME)")
	}
	return fmt.Errorf("the server rejects the signature with TSIG error %d", t.Error)
}

// Finish returns nil if a signature has vouched for every message so far.
func (v *Verifier) Finish() error {
	if v.unsigned > 0 {
		return errors.New("the last message is not signed")
	}
	return nil
}

package signer

import (
	"encoding/binary"
	"hash/crc32"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/zone"
)

// clockSkew is how long before its making a signature is valid, for validators whose clocks are slow.
const clockSkew = time.Hour

// The RDATA of an RRSIG is
//
//	type covered (2) | algorithm (1) | labels (1) | original TTL (4) |
//	expiration (4) | inception (4) | key tag (2) | signer's name | signature
const (
	rrsigAlgorithmOffset  = 2
	rrsigExpirationOffset = 8
	rrsigKeyTagOffset     = 16
	rrsigSignerOffset     = 18
)

// typicalMessageBytes is enough for most of the messages that are signed.
const typicalMessageBytes = 512

var be = binary.BigEndian

// signRRset returns the signatures of an RRset, one from each key that has the role to sign it
// (RFC 4034, section 3.1.8.1).
func (s *Signer) signRRset(set zone.RRset, now time.Time) (zone.RRset, error) {
	owner := set.Owner.Lower()
	keys := s.dataKeys
	if isKeySet(owner, set.Type, s.origin) {
		keys = s.keySetKeys
	}
	labels := owner.Labels()
	if owner.IsWildcard() {
		labels--
	}
	inception := now.Add(-clockSkew)
	expiry := now.Add(s.lifetimeAt(owner))
	canonical := set.Canonical()

	signatures := zone.RRset{Owner: owner, Type: dns.TypeRRSIG, TTL: set.TTL}
	for _, key := range keys {
		// The message to sign is the RRSIG's own RDATA without the signature, and then the records.
		message := make([]byte, 0, typicalMessageBytes)
		message = be.AppendUint16(message, set.Type)
		message = append(message, key.Algorithm, byte(labels))
		message = be.AppendUint32(message, set.TTL)
		message = be.AppendUint32(message, uint32(expiry.Unix()))
		message = be.AppendUint32(message, uint32(inception.Unix()))
		message = be.AppendUint16(message, key.Tag)
		message = append(message, s.origin...)
		headerLen := len(message)
		for _, data := range canonical {
			message = zone.Record{Owner: owner, Type: set.Type, TTL: set.TTL, Data: data}.AppendWire(message)
		}

		// The signature then takes the place of the records, which gives the whole RDATA.
		rdata, err := key.Sign(message[:headerLen], message)
		if err != nil {
			return zone.RRset{}, err
		}
		signatures = signatures.With(string(rdata))
	}
	return signatures, nil
}

// isKeySet reports whether an RRset is the DNSKEY, CDS or CDNSKEY set of the zone named origin.
func isKeySet(owner zone.Name, rrtype uint16, origin zone.Name) bool {
	return zone.IsKeyType(rrtype) && owner.Equal(origin)
}

// lifetimeAt returns how long the signatures of a name last. A hash of the name spreads their ends
// over the last third of the validity, so that not all names are due for renewal together.
func (s *Signer) lifetimeAt(owner zone.Name) time.Duration {
	share := float64(crc32.ChecksumIEEE([]byte(owner))) / (1 << 32) // This is from 0 up to 1.
	return s.validity - time.Duration(share*float64(s.validity/3))
}

// parseRRSIG returns the key and the expiry of an RRSIG record. Of all the times that the 32 bits of
// the expiration can mean, it takes the one that is nearest to now.
func parseRRSIG(r zone.Record, now time.Time) (key keyring.ID, expiry time.Time) {
	header := []byte(r.Data[:rrsigSignerOffset])
	key = keyring.ID{Algorithm: header[rrsigAlgorithmOffset], Tag: be.Uint16(header[rrsigKeyTagOffset:])}
	secondsAhead := int32(be.Uint32(header[rrsigExpirationOffset:]) - uint32(now.Unix()))
	return key, time.Unix(now.Unix()+int64(secondsAhead), 0)
}

package tsigkey

import (
	"crypto/hmac"
	"encoding/hex"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// miekg/dns allocates 4 KiB for each part of what it signs, which makes up a fifth of the cost of an
// update. So this file handles the usual case itself, and leaves every other to miekg/dns.

// These describe the header of a DNS message.
const (
	headerLen     = 12
	rcodeOffset   = 3
	rcodeMask     = 0x0f
	arcountOffset = 10
)

const (
	// recordHeaderLen is the length of a record's type, class, TTL and RDLENGTH.
	recordHeaderLen = 10
	// tsigFixedLen is the length of a TSIG's RDATA without the algorithm, the MAC and the other data:
	// the time (6), and the fudge, MAC size, original ID, error and other length (2 each).
	tsigFixedLen = 16
	// typicalVariablesBytes is enough for the TSIG variables, unless the key has a very long name.
	typicalVariablesBytes = 128
)

// tsigNames has the two names of a TSIG record in wire format.
type tsigNames struct {
	key       zone.Name
	algorithm zone.Name
}

// parseUsual returns the names of a TSIG. It fails unless the record is of the usual kind, with no
// error and no other data, and with the class and TTL that the RFC prescribes.
func parseUsual(t *dns.TSIG) (names tsigNames, ok bool) {
	key, keyErr := zone.ParseName(t.Hdr.Name)
	algorithm, algorithmErr := zone.ParseName(t.Algorithm)
	if keyErr != nil || algorithmErr != nil {
		return tsigNames{}, false
	}
	usual := t.Error == 0 && t.OtherLen == 0 && t.Hdr.Class == dns.ClassANY && t.Hdr.Ttl == 0
	return tsigNames{key: key, algorithm: algorithm}, usual
}

// Verify does what dns.TsigVerify does for a request, but faster. It needs the request as it came, and
// its TSIG as unpacked.
func Verify(message []byte, t *dns.TSIG, secret string) error {
	if isUsualAndValid(message, t, secret) {
		return nil
	}
	return dns.TsigVerify(message, secret, "", false)
}

// isUsualAndValid is the fast path of Verify. If it returns false, the signature may still be valid.
func isUsualAndValid(message []byte, t *dns.TSIG, secret string) bool {
	names, usual := parseUsual(t)
	if !usual {
		return false
	}
	mac, err := Key{Algorithm: t.Algorithm, Secret: secret}.newHMAC()
	if err != nil {
		return false
	}
	// This assumes that the TSIG ends the message, with its owner not compressed. If it starts
	// elsewhere, the MAC does not match.
	tsigStart := len(message) - int(t.Hdr.Rdlength) - recordHeaderLen - len(names.key)
	if tsigStart < headerLen {
		return false
	}
	if message[rcodeOffset]&rcodeMask == dns.RcodeNotAuth { // miekg/dns accepts no such message.
		return false
	}

	// The signature covers the message as it was before the TSIG was added.
	header := [headerLen]byte(message)
	be.PutUint16(header[:], t.OrigId)
	addToARCount(header[:], -1)
	mac.Write(header[:])
	mac.Write(message[headerLen:tsigStart])
	mac.Write(variables(names, t))

	theirs, _ := hex.DecodeString(t.MAC) // It is valid, since miekg/dns has encoded it.
	age := time.Now().Unix() - int64(t.TimeSigned)
	return hmac.Equal(mac.Sum(nil), theirs) && max(age, -age) <= int64(t.Fudge)
}

// SignReply does what dns.TsigGenerate does, but faster. The message must end with a TSIG, which is
// removed from it.
func SignReply(m *dns.Msg, secret, requestMAC string, timersOnly bool) (reply []byte, ownMAC string, err error) {
	t := *m.IsTsig()
	names, usual := parseUsual(&t)
	mac, keyErr := Key{Algorithm: t.Algorithm, Secret: secret}.newHMAC()
	isFirstReply := !timersOnly && requestMAC != ""
	hasDefaults := t.TimeSigned == 0 && t.Fudge == 0 && t.OrigId == m.Id
	if !usual || keyErr != nil || !isFirstReply || !hasDefaults {
		return dns.TsigGenerate(m, secret, requestMAC, timersOnly)
	}

	t.TimeSigned = uint64(time.Now().Unix())
	t.Fudge = fudge
	m.Extra = m.Extra[:len(m.Extra)-1]
	reply, err = m.Pack()
	if err != nil {
		return nil, "", err
	}

	restartAfter(mac, requestMAC)
	mac.Write(reply)
	mac.Write(variables(names, &t))
	sum := mac.Sum(nil)

	reply = appendTSIG(reply, names, &t, sum)
	addToARCount(reply, +1)
	return reply, hex.EncodeToString(sum), nil
}

// addToARCount changes the number of additional records in the header of a message.
func addToARCount(message []byte, delta int) {
	count := int(be.Uint16(message[arcountOffset:]))
	be.PutUint16(message[arcountOffset:], uint16(count+delta))
}

// variables returns the fields of a usual TSIG that its MAC covers (section 4.3.3).
func variables(names tsigNames, t *dns.TSIG) []byte {
	b := make([]byte, 0, typicalVariablesBytes)
	b = names.key.AppendLower(b)
	b = be.AppendUint16(b, dns.ClassANY)
	b = be.AppendUint32(b, 0) // The TTL.
	b = names.algorithm.AppendLower(b)
	b = appendTimers(b, t)
	b = be.AppendUint16(b, 0)    // The error.
	return be.AppendUint16(b, 0) // The length of the other data.
}

// appendTSIG appends a usual TSIG record in wire format (section 4.2).
func appendTSIG(b []byte, names tsigNames, t *dns.TSIG, mac []byte) []byte {
	b = append(b, names.key...)
	b = be.AppendUint16(b, dns.TypeTSIG)
	b = be.AppendUint16(b, dns.ClassANY)
	b = be.AppendUint32(b, 0) // The TTL.
	b = be.AppendUint16(b, uint16(len(names.algorithm)+tsigFixedLen+len(mac)))

	b = append(b, names.algorithm...)
	b = appendTimers(b, t)
	b = be.AppendUint16(b, uint16(len(mac)))
	b = append(b, mac...)
	b = be.AppendUint16(b, t.OrigId)
	b = be.AppendUint16(b, 0)    // The error.
	return be.AppendUint16(b, 0) // The length of the other data.
}

// appendTimers appends the time of a signature, which has 48 bits, and its fudge.
func appendTimers(b []byte, t *dns.TSIG) []byte {
	b = be.AppendUint16(b, uint16(t.TimeSigned>>32))
	b = be.AppendUint32(b, uint32(t.TimeSigned))
	return be.AppendUint16(b, t.Fudge)
}

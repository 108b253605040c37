package tsigkey

import (
	"encoding/hex"
	"errors"
	"fmt"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// These describe the header of a DNS message.
const (
	headerLen     = 12
	rcodeOffset   = 3
	rcodeMask     = 0x0f
	arcountOffset = 10
)

const (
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

func namesOf(t *dns.TSIG) (tsigNames, error) {
	key, keyErr := zone.ParseName(t.Hdr.Name)
	algorithm, algorithmErr := zone.ParseName(t.Algorithm)
	return tsigNames{key: key, algorithm: algorithm}, errors.Join(keyErr, algorithmErr)
}

// isUsual reports whether a TSIG has no error and no other data, and the class and TTL that the RFC prescribes.
func isUsual(t *dns.TSIG) bool {
	return t.Error == 0 && t.OtherLen == 0 && t.Hdr.Class == dns.ClassANY && t.Hdr.Ttl == 0
}

// Verify checks the signature of a request, which it needs both as it came and with its TSIG unpacked. Its
// errors are those of dns.TsigVerify, ErrMACSize and ErrTruncated.
func Verify(request []byte, t *dns.TSIG, secret string) error {
	if CheckAlgorithm(t.Algorithm) != nil {
		return dns.ErrKeyAlg
	}
	mac, err := Key{Name: t.Hdr.Name, Algorithm: t.Algorithm, Secret: secret}.newHMAC()
	if err != nil {
		return err
	}
	return verify(mac, request, t, false)
}

// SignReply does what dns.TsigGenerate does. The message must end with a TSIG, which is removed from it.
//
// The library allocates 4 KiB for each part of what it signs, which would be a good share of the cost of an
// update. So this handles the usual case itself, and leaves only the others to the library.
func SignReply(m *dns.Msg, secret, requestMAC string, timersOnly bool) (reply []byte, ownMAC string, err error) {
	t := *m.IsTsig()
	names, nameErr := namesOf(&t)
	mac, keyErr := Key{Algorithm: t.Algorithm, Secret: secret}.newHMAC()
	isFirstReply := !timersOnly && requestMAC != ""
	hasDefaults := t.TimeSigned == 0 && t.Fudge == 0 && t.OrigId == m.Id
	if nameErr != nil || keyErr != nil || !isUsual(&t) || !isFirstReply || !hasDefaults {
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

// IsRejection reports whether the TSIG of a reply says that the request's key or MAC was wrong. Such
// a reply is not signed (section 5.3.2).
func IsRejection(t *dns.TSIG) bool {
	return t != nil && (t.Error == dns.RcodeBadKey || t.Error == dns.RcodeBadSig)
}

// PackRejection packs a reply whose TSIG is a rejection. Unlike dns.TsigGenerate, it gives that the
// time, without which BIND's tools blame the clocks.
func PackRejection(m *dns.Msg) ([]byte, error) {
	t := m.IsTsig()
	t.TimeSigned = uint64(time.Now().Unix())
	t.Fudge = fudge
	t.MAC = ""
	t.MACSize = 0
	return m.Pack()
}

// addToARCount changes the number of additional records in the header of a message.
func addToARCount(message []byte, delta int) {
	count := int(be.Uint16(message[arcountOffset:]))
	be.PutUint16(message[arcountOffset:], uint16(count+delta))
}

// variables returns the fields of a TSIG that its MAC covers (section 4.3.3).
func variables(names tsigNames, t *dns.TSIG) []byte {
	b := make([]byte, 0, typicalVariablesBytes)
	b = names.key.AppendLower(b)
	b = be.AppendUint16(b, dns.ClassANY)
	b = be.AppendUint32(b, t.Hdr.Ttl)
	b = names.algorithm.AppendLower(b)
	b = appendTimers(b, t)
	b = be.AppendUint16(b, t.Error)
	b = be.AppendUint16(b, t.OtherLen)
	// The library has encoded this, so it is valid.
	b, _ = hex.AppendDecode(b, []byte(t.OtherData))
	return b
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

// SetError makes the TSIG of a reply tell why that of the request has failed, given the error of Verify.
func SetError(reply, request *dns.TSIG, failure error) {
	switch {
	case errors.Is(failure, dns.ErrSecret) || errors.Is(failure, dns.ErrKeyAlg):
		reply.Error = dns.RcodeBadKey
	case errors.Is(failure, ErrTruncated):
		reply.Error = dns.RcodeBadTrunc
	case errors.Is(failure, dns.ErrTime):
		// The reply has the client's time, and the server's in six more bytes (section 5.2.3).
		const timeBytes = 6
		reply.Error = dns.RcodeBadTime
		reply.TimeSigned = request.TimeSigned
		reply.OtherLen = timeBytes
		reply.OtherData = fmt.Sprintf("%0*x", 2*timeBytes, time.Now().Unix())
	default:
		reply.Error = dns.RcodeBadSig
	}
}

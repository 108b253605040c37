package tsigkey

import (
	"crypto/hmac"
	"encoding/binary"
	"encoding/hex"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// miekg/dns allocates 4 KiB for each part of what it signs, which makes a fifth of an update's
// cost. So the usual case is done here, and every other is left to it.

var be = binary.BigEndian

// Verify is dns.TsigVerify for a request, and its TSIG as unpacked.
func Verify(message []byte, t *dns.TSIG, secret string) error {
	name, algorithm, usual := namesOf(t)
	mac, err := Key{Algorithm: t.Algorithm, Secret: secret}.newHMAC()
	// If the TSIG starts elsewhere, the MAC does not match.
	end := len(message) - int(t.Hdr.Rdlength) - 10 - len(name)
	if usual && err == nil && end >= 12 && message[3]&0xf != dns.RcodeNotAuth {
		header := [12]byte(message)
		be.PutUint16(header[:], t.OrigId)
		be.PutUint16(header[10:], be.Uint16(header[10:])-1)
		mac.Write(header[:])
		mac.Write(message[12:end])
		mac.Write(appendVariables(make([]byte, 0, 128), name, algorithm, t))
		theirs, _ := hex.DecodeString(t.MAC) // miekg/dns has encoded it
		if age := time.Now().Unix() - int64(t.TimeSigned); hmac.Equal(mac.Sum(nil), theirs) && max(age, -age) <= int64(t.Fudge) {
			return nil
		}
	}
	return dns.TsigVerify(message, secret, "", false)
}

// SignReply is dns.TsigGenerate, for a message that ends with a TSIG.
func SignReply(m *dns.Msg, secret, requestMAC string, timersOnly bool) (reply []byte, ownMAC string, err error) {
	t := *m.IsTsig()
	name, algorithm, usual := namesOf(&t)
	mac, errKey := Key{Algorithm: t.Algorithm, Secret: secret}.newHMAC()
	if !usual || errKey != nil || timersOnly || requestMAC == "" || t.TimeSigned != 0 || t.Fudge != 0 || t.OrigId != m.Id {
		return dns.TsigGenerate(m, secret, requestMAC, timersOnly)
	}
	t.TimeSigned, t.Fudge, m.Extra = uint64(time.Now().Unix()), fudge, m.Extra[:len(m.Extra)-1]
	reply, err = m.Pack()
	if err != nil {
		return nil, "", err
	}
	digest{mac}.restart(requestMAC)
	mac.Write(reply)
	mac.Write(appendVariables(make([]byte, 0, 128), name, algorithm, &t))
	sum := mac.Sum(nil)

	reply = be.AppendUint64(append(reply, name...), uint64(dns.TypeTSIG)<<48|dns.ClassANY<<32)
	reply = append(be.AppendUint16(reply, uint16(len(algorithm)+16+len(sum))), algorithm...)
	reply = append(be.AppendUint16(be.AppendUint64(reply, t.TimeSigned<<16|fudge), uint16(len(sum))), sum...)
	reply = append(be.AppendUint16(reply, t.OrigId), 0, 0, 0, 0)
	be.PutUint16(reply[10:], be.Uint16(reply[10:])+1)
	return reply, hex.EncodeToString(sum), nil
}

func namesOf(t *dns.TSIG) (name, algorithm zone.Name, usual bool) {
	name, errName := zone.ParseName(t.Hdr.Name)
	algorithm, errAlgorithm := zone.ParseName(t.Algorithm)
	return name, algorithm, errName == nil && errAlgorithm == nil && t.Error == 0 && t.OtherLen == 0 && t.Hdr.Class == dns.ClassANY && t.Hdr.Ttl == 0
}

// appendVariables is RFC 8945, section 4.3.3, with no error and no other data.
func appendVariables(dst []byte, name, algorithm zone.Name, t *dns.TSIG) []byte {
	dst = append(be.AppendUint16(name.AppendLower(dst), dns.ClassANY), 0, 0, 0, 0)
	return append(be.AppendUint64(algorithm.AppendLower(dst), t.TimeSigned<<16|uint64(t.Fudge)), 0, 0, 0, 0)
}

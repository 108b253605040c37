package sig0

import (
	"crypto"
	"encoding/base64"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Whoever may add KEY records can give many of them one tag. The right key comes last here,
// so it is found only if all before it are tried.
func TestOnlySoManyKeysAreTried(t *testing.T) {
	key := &dns.KEY{DNSKEY: dns.DNSKEY{Hdr: dns.RR_Header{Name: "k.", Rrtype: dns.TypeKEY}, Flags: 512, Protocol: 3, Algorithm: dns.ED25519}}
	private, err := key.Generate(256)
	lab.Check(t, err)
	sig := &dns.SIG{RRSIG: dns.RRSIG{Algorithm: key.Algorithm, KeyTag: key.KeyTag(), SignerName: "k.", Inception: uint32(time.Now().Unix()), Expiration: uint32(time.Now().Unix() + 300)}}
	message, err := sig.Sign(private.(crypto.Signer), new(dns.Msg).SetUpdate("k."))
	lab.Check(t, err)

	keys := zone.RRset{Type: dns.TypeKEY}
	for twins := range MaxKeys + 1 {
		// The tag is a sum of 16-bit words, so a word may move from the flags into the key.
		twin := *key
		public, _ := base64.StdEncoding.DecodeString(key.PublicKey)
		twin.Flags -= uint16(twins)
		if twins > 0 {
			twin.PublicKey = base64.StdEncoding.EncodeToString(append(public, 0, byte(twins)))
		}
		r, err := zone.FromRR(&twin)
		lab.Check(t, err)
		keys = keys.With(r.Data)
		if _, err := Verify(t.Context(), message, sig, keys, time.Now()); twin.KeyTag() != key.KeyTag() || (err == nil) != (twins < MaxKeys) {
			t.Errorf("with %d other keys of its tag: %v", twins, err)
		}
	}
}

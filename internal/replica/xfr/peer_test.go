package xfr

import (
	"errors"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/lab"
)

func TestAPeerFindsTheAlgorithmOfItsKey(t *testing.T) {
	refused := RcodeError(dns.RcodeRefused)
	for _, c := range []struct {
		name string
		key  string
		// The server replies with ifRight to hmac-sha512, which is tried second, and otherwise with ifWrong.
		ifRight, ifWrong error
		want             error
		// wantTries has the count of tries in a first call, and in a second.
		wantTries []int
	}{
		{"BIND", "k.", nil, tsigkey.ErrUnknownKey, nil, []int{2, 1}},
		{"NSD", "k.", nil, refused, nil, []int{2, 1}},
		{"BIND refuses", "k.", refused, tsigkey.ErrUnknownKey, refused, []int{3, 3}},
		{"NSD refuses", "k.", refused, refused, refused, []int{5, 5}},
		{"unknown key", "k.", tsigkey.ErrUnknownKey, tsigkey.ErrUnknownKey, ErrKeyRejected, []int{5, 5}},
		{"silence", "k.", ErrSilent, ErrSilent, ErrSilent, []int{1, 1}},
		{"no key", "", refused, refused, refused, []int{1, 1}},
	} {
		peer := NewPeer(Remote{Key: tsigkey.Key{Name: c.key}})
		tries := make([]int, 2)
		for call := range tries {
			err := peer.Try(func(r Remote) error {
				tries[call]++
				if r.Key.Algorithm == dns.HmacSHA512 {
					return c.ifRight
				}
				return c.ifWrong
			})
			if !errors.Is(err, c.want) {
				t.Errorf("%s: the error is %v, not %v", c.name, err, c.want)
			}
		}
		lab.Equal(t, c.name+": the tries", tries, c.wantTries)
	}
}

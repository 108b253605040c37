package xfr

import (
	"time"

	"github.com/miekg/dns"
)

// askForExpire gives a request EDNS with the option EXPIRE (RFC 7314).
func askForExpire(m *dns.Msg) {
	m.SetEdns0(udpSize, false)
	m.IsEdns0().Option = []dns.EDNS0{&dns.EDNS0_EXPIRE{Code: dns.EDNS0EXPIRE, Empty: true}}
}

// TellExpire puts into the reply m how long a copy may live, if the request r has asked for that.
func TellExpire(r, m *dns.Msg, timeLeft time.Duration) {
	if ExpireOption(r) == nil {
		return
	}
	clientOPT := r.IsEdns0()
	opt := m.SetEdns0(clientOPT.UDPSize(), clientOPT.Do()).IsEdns0()
	opt.Option = []dns.EDNS0{&dns.EDNS0_EXPIRE{Code: dns.EDNS0EXPIRE, Expire: uint32(timeLeft / time.Second)}}
}

// takeExpire corrects the time left by a reply, if that tells it.
func (s *Status) takeExpire(m *dns.Msg) {
	if option := ExpireOption(m); option != nil && !option.Empty {
		s.TimeLeft = time.Duration(option.Expire) * time.Second
	}
}

// ExtendedError returns the extended DNS error of a message, or nil if it has none. The message may be nil.
func ExtendedError(m *dns.Msg) *dns.EDNS0_EDE { return findOption[*dns.EDNS0_EDE](m) }

// ExpireOption returns the EDNS option EXPIRE of a message, or nil if it has none.
func ExpireOption(m *dns.Msg) *dns.EDNS0_EXPIRE { return findOption[*dns.EDNS0_EXPIRE](m) }

// findOption returns the first EDNS option of a type in a message, or nil.
func findOption[Option dns.EDNS0](m *dns.Msg) Option {
	var none Option
	if m == nil || m.IsEdns0() == nil {
		return none
	}
	for _, candidate := range m.IsEdns0().Option {
		if found, ok := candidate.(Option); ok {
			return found
		}
	}
	return none
}

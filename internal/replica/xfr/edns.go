package xfr

import "github.com/miekg/dns"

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

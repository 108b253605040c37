//go:build peers

package peers

import (
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestNAPTRAnswersBringWhatBINDsDo(t *testing.T) {
	const origin = "epc.test."
	ours, bind := pair(t, map[string]string{origin: `$TTL 60
@ SOA ns hostmaster 1 3600 600 86400 60
@ NS ns
ns A 127.0.0.1
s NAPTR 1 1 "s" "x-3gpp-pgw:x-s5-gtp" "" _pgw._udp
a NAPTR 1 1 "A" "x-3gpp-sgw:x-s11" "" one
both NAPTR 1 1 "S" "SIP+D2U" "" _pgw._udp
both NAPTR 1 1 "s" "SIP+D2T" "" _pgw._udp
both NAPTR 1 2 "a" "x" "" two
alias CNAME s
wild NAPTR 1 1 "a" "x" "" any.hosts
none NAPTR 1 1 "" "" "" one
none NAPTR 1 2 "s" "x" "" one
none NAPTR 1 3 "a" "x" "" _pgw._udp
none NAPTR 1 4 "a" "x" "" elsewhere.invalid.
none NAPTR 1 5 "a" "x" "" ns.child
_pgw._udp SRV 1 1 2123 one
_pgw._udp SRV 1 1 2123 two
one A 192.0.2.1
one AAAA 2001:db8::1
two A 192.0.2.2
*.hosts A 192.0.2.3
child NS ns.child
ns.child A 192.0.2.4
`})
	stanza, fast := ours.Express()
	ours.Reload(strings.Replace(lab.ReadFile(t, ours.Dir, "Corefile"), "tsig {", stanza+"\ntsig {", 1))

	for name, count := range map[string]int{"s": 5, "a": 2, "both": 5, "alias": 5, "wild": 1, "none": 0} {
		q := lab.Question(name+"."+origin, dns.TypeNAPTR)
		want := bind.Exchange("udp", q)
		lab.Equal(t, "BIND's additional records for "+name, len(lab.Texts(want.Extra)), count)
		lab.Equal(t, name, digest(ours.Exchange("udp", q)), digest(want))
		lab.Equal(t, name+" from express", digest(fast.Exchange("udp", q)), digest(want))
	}
}

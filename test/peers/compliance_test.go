//go:build peers

package peers

import (
	"fmt"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

// These are the requests of RFC 8906, section 8, and a few malformed ones. Each changes a query for the
// SOA that has no flags and no EDNS.
var complianceTests = map[string]func(*dns.Msg){
	"plain":        func(*dns.Msg) {},
	"unknown type": func(m *dns.Msg) { m.Question[0].Qtype = 1000 },
	"CD":           func(m *dns.Msg) { m.CheckingDisabled = true },
	"AD":           func(m *dns.Msg) { m.AuthenticatedData = true },
	"reserved bit": func(m *dns.Msg) { m.Zero = true },
	"RD":           func(m *dns.Msg) { m.RecursionDesired = true },
	"unknown opcode": func(m *dns.Msg) {
		m.Opcode = 15
		m.Question = nil
	},
	"unknown opcode with EDNS": func(m *dns.Msg) {
		m.Opcode = 15
		m.Question = nil
		withEDNS(0, flagDO)(m)
	},
	"no question with EDNS": func(m *dns.Msg) {
		m.Question = nil
		withEDNS(0, 0)(m)
	},
	"EDNS":                         withEDNS(0, 0),
	"version 1":                    withEDNS(1, 0),
	"unknown option":               withEDNS(0, 0, unknownOption),
	"unknown flag":                 withEDNS(0, 0x40),
	"all unknown flags":            withEDNS(0, 0x3fff),
	"all unknown flags, in chain":  withEDNS(0, 0x3fff, unknownOption),
	"version 1 and unknown flag":   withEDNS(1, 0x40),
	"version 1 and unknown option": withEDNS(1, 0, unknownOption),
	"DO":                           withEDNS(0, flagDO),
	"version 1 and DO":             withEDNS(1, flagDO),
	"truncated": func(m *dns.Msg) {
		m.Question[0] = dns.Question{Name: "big." + origin, Qtype: dns.TypeTXT, Qclass: dns.ClassINET}
		m.SetEdns0(512, true)
	},
	"two OPT records": func(m *dns.Msg) { m.SetEdns0(1232, false).SetEdns0(1232, false) },
	"OPT with an owner": func(m *dns.Msg) {
		m.SetEdns0(1232, false).IsEdns0().Hdr.Name = origin
	},
}

const flagDO = 0x8000

var unknownOption = &dns.EDNS0_LOCAL{Code: 100}

func withEDNS(version uint8, flags uint16, options ...dns.EDNS0) func(*dns.Msg) {
	return func(m *dns.Msg) {
		opt := m.SetEdns0(4096, false).IsEdns0()
		opt.Hdr.Ttl = uint32(version)<<16 | uint32(flags)
		opt.Option = options
	}
}

// outline returns all of a reply that the tests of the RFC look at.
func outline(m *dns.Msg) string {
	header := m.MsgHdr
	header.Id = 0
	text := fmt.Sprintf("%+v, answered: %t", header, len(m.Answer) > 0 && !m.Truncated)
	if opt := m.IsEdns0(); opt != nil {
		text += fmt.Sprintf(", size %d, version and flags %06x, options %v", opt.UDPSize(), opt.Hdr.Ttl&0xffffff, opt.Option)
	}
	return text
}

func TestExpressPassesRFC8906AsBINDDoes(t *testing.T) {
	files := lab.Files{origin + "zone": lab.Apex + "big TXT" + strings.Repeat(" "+strings.Repeat("x", 200), 4) + "\n"}
	bind := lab.NewServer(t).With(files).
		BIND("", fmt.Sprintf("zone %q { type primary; file %q; };", origin, origin+"zone")).Start()
	bind.AwaitSerial(origin, 1)
	ours := lab.NewServer(t).With(files).Waypost(lab.Primary(origin, "express")).Start()

	for name, change := range complianceTests {
		for _, network := range []string{"udp", "tcp"} {
			var outlines []string
			for _, s := range []*lab.Server{ours, bind} {
				m := new(dns.Msg).SetQuestion(origin, dns.TypeSOA)
				m.RecursionDesired = false
				change(m)
				outlines = append(outlines, outline(s.Exchange(network, m)))
			}
			lab.Equal(t, name+" over "+network, outlines[0], outlines[1])
		}
	}
}

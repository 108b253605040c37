package rdata

import (
	"errors"
	"math"
	"net"
	"strings"
)

// This file has the fields of WKS (RFC 1035, section 3.4.2).

const (
	protocolTCP = 6
	protocolUDP = 17

	// maxPortBitmapBytes has a bit for each port.
	maxPortBitmapBytes = (math.MaxUint16 + 1) / 8
)

var ipProtocols = mnemonics{known: map[string]uint32{
	"IP": 0, "ICMP": 1, "IGMP": 2, "GGP": 3, "TCP": protocolTCP, "EGP": 8, "PUP": 12, "UDP": protocolUDP,
	"RDP": 27, "GRE": 47, "ESP": 50, "AH": 51, "SCTP": 132,
}}

// wellKnownPorts has the services that old zone files name. BIND looks names up in the system's list,
// which a container may lack, so these do not depend on that.
var wellKnownPorts = map[string]uint32{
	"echo": 7, "discard": 9, "systat": 11, "daytime": 13, "netstat": 15, "qotd": 17, "chargen": 19,
	"ftp-data": 20, "ftp": 21, "ssh": 22, "telnet": 23, "smtp": 25, "time": 37, "whois": 43, "domain": 53,
	"bootps": 67, "bootpc": 68, "tftp": 69, "gopher": 70, "finger": 79, "http": 80, "www": 80, "kerberos": 88,
	"pop3": 110, "sunrpc": 111, "auth": 113, "nntp": 119, "ntp": 123, "imap": 143, "snmp": 161, "ldap": 389,
	"https": 443, "exec": 512, "login": 513, "shell": 514, "syslog": 514, "printer": 515, "uucp": 540,
}

// portsField returns a list of ports, by number or name. It must follow the protocol.
func portsField() field {
	return field{name: "service", parse: parsePorts, measure: measurePorts}
}

func parsePorts(p *Parser) error {
	protocol := p.out[len(p.out)-1]
	var bitmap []byte
	for p.more() {
		text, err := p.bareWord()
		if err != nil {
			return err
		}
		port, ok := lookUpPort(protocol, strings.ToLower(text))
		if !ok {
			return p.invalid(text, "a known name, or a port from 0 to 65535")
		}
		bitmap = setBit(bitmap, int(port))
	}
	p.out = append(p.out, bitmap...)
	return nil
}

func lookUpPort(protocol byte, service string) (uint32, bool) {
	if service[0] < 'a' {
		return decimal(service, math.MaxUint16)
	}
	if port, ok := wellKnownPorts[service]; ok {
		return port, true
	}
	network := "tcp"
	if protocol == protocolUDP {
		network = "udp"
	}
	// This reads the system's list of services, and sends nothing.
	port, err := net.LookupPort(network, service)
	return uint32(port), err == nil
}

func measurePorts(data string, offset int) (int, error) {
	bitmap := data[offset:]
	if len(bitmap) > maxPortBitmapBytes || strings.HasSuffix(bitmap, "\x00") {
		return 0, errors.New("its bitmap is longer than its last port needs")
	}
	return len(bitmap), nil
}

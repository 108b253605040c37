package rdata

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// mnemonics has the names that may stand for the numbers of a field, in upper case.
type mnemonics struct {
	known map[string]uint32
	// foreign has names that other software writes, and that BIND does not know.
	foreign map[string]uint32
}

var (
	algorithms = mnemonics{
		known: map[string]uint32{
			"RSAMD5": 1, "DH": 2, "DSA": 3, "RSASHA1": 5, "NSEC3DSA": 6, "NSEC3RSASHA1": 7, "RSASHA256": 8,
			"RSASHA512": 10, "ECCGOST": 12, "ECDSAP256SHA256": 13, "ECDSA256": 13, "ECDSAP384SHA384": 14,
			"ECDSA384": 14, "ED25519": 15, "ED448": 16, "INDIRECT": 252, "PRIVATEDNS": 253, "PRIVATEOID": 254,
		},
		foreign: map[string]uint32{"DSA-NSEC3-SHA1": 6, "RSASHA1-NSEC3-SHA1": 7, "ECC-GOST": 12},
	}
	digestTypes = mnemonics{known: map[string]uint32{
		"SHA-1": 1, "SHA1": 1, "SHA-256": 2, "SHA256": 2, "GOST": 3, "SHA-384": 4, "SHA384": 4,
	}}
	hashAlgorithms = mnemonics{known: map[string]uint32{"SHA-1": 1}}
	keyProtocols   = mnemonics{known: map[string]uint32{
		"NONE": 0, "TLS": 1, "EMAIL": 2, "DNSSEC": 3, "IPSEC": 4, "ALL": 255,
	}}
	certificateTypes = mnemonics{
		known: map[string]uint32{
			"PKIX": 1, "SPKI": 2, "PGP": 3, "IPKIX": 4, "ISPKI": 5, "IPGP": 6, "ACPKIX": 7, "IACPKIX": 8,
			"URI": 253, "OID": 254,
		},
		foreign: map[string]uint32{"IPIX": 4},
	}
	syncSchemes = mnemonics{known: map[string]uint32{"NOTIFY": 1}}
)

// mnemonicField returns a number of so many bytes that may also be written by its name, in any case.
func mnemonicField(name string, size int, names mnemonics) field {
	parse := func(p *Parser) error {
		n, err := p.mnemonic(names, largestOfSize(size))
		p.appendSized(n, size)
		return err
	}
	return field{name: name, parse: parse, measure: fixedLength(size)}
}

func algorithmField() field { return mnemonicField("algorithm", 1, algorithms) }

// mnemonic takes the next word as a number from 0 to most, or as the name of one.
func (p *Parser) mnemonic(names mnemonics, most uint32) (uint32, error) {
	text, err := p.bareWord()
	if err != nil {
		return 0, err
	}
	if n, ok := decimal(text, most); ok {
		return n, nil
	}
	upper := strings.ToUpper(text)
	if n, ok := names.known[upper]; ok {
		return n, nil
	}
	if n, ok := names.foreign[upper]; ok {
		p.object(fmt.Errorf("the %s %s must be written as %d", p.field, text, n))
		return n, nil
	}
	return 0, p.invalid(text, fmt.Sprintf("a known name, or a number from 0 to %d", most))
}

type keyFlag struct {
	name string
	bits uint32
}

// keyFlags has the names of the flags of KEY and DNSKEY (RFC 2535, section 7.1). The start of a name stands
// for the first that has it. SIG0 to SIG15 are the numbers in the last four bits.
var keyFlags = []keyFlag{
	{"NOCONF", 0x4000}, {"NOAUTH", 0x8000}, {"NOKEY", 0xc000}, {"FLAG2", 0x2000}, {"EXTEND", 0x1000},
	{"FLAG4", 0x0800}, {"FLAG5", 0x0400}, {"USER", 0}, {"ZONE", 0x0100}, {"HOST", 0x0200}, {"NTYP3", 0x0300},
	{"FLAG8", 0x0080}, {"FLAG9", 0x0040}, {"FLAG10", 0x0020}, {"FLAG11", 0x0010}, {"SIG0", 0}, {"KSK", 0x0001},
}

func keyFlagNamed(name string) (bits uint32, ok bool) {
	for _, flag := range keyFlags {
		if name != "" && strings.HasPrefix(flag.name, name) {
			return flag.bits, true
		}
	}
	digits, isSignatory := strings.CutPrefix(name, "SIG")
	bits, ok = decimal(digits, 15)
	return bits, ok && isSignatory
}

// keyFlagsField returns a number, in decimal or hexadecimal, or names of flags with | between them.
func keyFlagsField() field {
	parse := func(p *Parser) error {
		text, err := p.bareWord()
		if err != nil {
			return err
		}
		flags, ok := parseKeyFlags(strings.ToUpper(text))
		if !ok {
			return p.invalid(text, "a number from 0 to 65535, or names such as ZONE|KSK")
		}
		p.append16(flags)
		return nil
	}
	return field{name: "flags field", parse: parse, measure: fixedLength(2)}
}

func parseKeyFlags(text string) (uint32, bool) {
	if isDigits(text) {
		return decimal(text, math.MaxUint16)
	}
	if isDigit(text[0]) {
		n, err := strconv.ParseUint(strings.TrimPrefix(text, "0X"), 16, 16)
		return uint32(n), err == nil
	}

	var flags uint32
	for name := range strings.SplitSeq(text, "|") {
		bits, ok := keyFlagNamed(name)
		if !ok {
			return 0, false
		}
		flags |= bits
	}
	return flags, true
}

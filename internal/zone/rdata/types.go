package rdata

import (
	"math"
	"slices"
	"strings"

	"github.com/miekg/dns"
)

// A format describes the data of one type.
type format struct {
	name string
	// fields is nil for a type whose data is any bytes, and can be written only in the generic form.
	fields []field
	// check finds errors, and objection finds objections, in data that has the right fields.
	check     func(data string) error
	objection func(data string) error
	// unofficial is set for a type whose fields no standard gives. BIND takes it only in the generic form,
	// and with any bytes.
	unofficial bool
	// mayBeOpaque is set for a type that much software does not know, and so passes on whatever its bytes
	// are. Malformed data then draws only an objection.
	mayBeOpaque bool
}

func fields(all ...field) []field { return all }

// These are the fields that several types have.
var (
	hostFields       = fields(nameField("target"))
	rankedHostFields = fields(uint16Field("preference"), nameField("target"))
	textFields       = fields(stringsField("text"))
	serviceFields    = fields(uint16Field("priority"), serviceTargetField(), paramsField())
	dnskeyFields     = keyFields(base64Field("key"))
	dsFields         = fields(uint16Field("key tag"), algorithmField(),
		mnemonicField("digest type", 1, digestTypes), hexField("digest"))
	tlsaFields = fields(uint8Field("usage"), uint8Field("selector"), uint8Field("matching type"),
		hexField("association data"))
	nsec3ParamFields = fields(mnemonicField("hash algorithm", 1, hashAlgorithms), uint8Field("flags field"),
		uint16Field("count of iterations"), saltField())

	checkDSDigest = digestOfKnownLength(3, dsDigestLengths)
)

func keyFields(key field) []field {
	return fields(keyFlagsField(), mnemonicField("protocol", 1, keyProtocols), algorithmField(), key)
}

func signatureFields(timesMayBeSeconds bool) []field {
	return fields(typeField("covered type"), algorithmField(), uint8Field("count of labels"),
		uint32Field("original TTL"), timestampField("expiration", timesMayBeSeconds),
		timestampField("inception", timesMayBeSeconds), uint16Field("key tag"), nameField("signer"),
		base64Field("signature"))
}

// formats has every type that BIND 9.18 knows, by its number.
var formats = map[uint16]*format{
	1: {name: "A", fields: fields(ipv4Field("address"))},
	2: {name: "NS", fields: hostFields},
	3: {name: "MD", fields: hostFields},
	4: {name: "MF", fields: hostFields},
	5: {name: "CNAME", fields: hostFields},
	6: {name: "SOA", fields: fields(nameField("primary"), nameField("mailbox"), uint32Field("serial"),
		secondsField("refresh time"), secondsField("retry time"), secondsField("expire time"),
		secondsField("minimum TTL"))},
	7:  {name: "MB", fields: hostFields},
	8:  {name: "MG", fields: hostFields},
	9:  {name: "MR", fields: hostFields},
	10: {name: "NULL"},
	11: {name: "WKS", mayBeOpaque: true,
		fields: fields(ipv4Field("address"), mnemonicField("protocol", 1, ipProtocols), portsField())},
	12: {name: "PTR", fields: hostFields},
	13: {name: "HINFO", fields: fields(stringField("CPU"), stringField("operating system"))},
	14: {name: "MINFO", fields: fields(nameField("mailbox"), nameField("mailbox for errors"))},
	15: {name: "MX", fields: rankedHostFields},
	16: {name: "TXT", fields: textFields},
	17: {name: "RP", fields: fields(nameField("mailbox"), nameField("name of the text"))},
	18: {name: "AFSDB", fields: fields(uint16Field("subtype"), nameField("target"))},
	19: {name: "X25", fields: fields(x25Field()), objection: objectToX25},
	20: {name: "ISDN", fields: fields(stringField("address"), optional(stringField("subaddress")))},
	21: {name: "RT", fields: rankedHostFields},
	22: {name: "NSAP", fields: fields(nsapField()), mayBeOpaque: true},
	23: {name: "NSAP-PTR", fields: hostFields},
	24: {name: "SIG", fields: signatureFields(false), objection: objectToSIG},
	25: {name: "KEY", fields: keyFields(optional(base64Field("key"))), objection: objectToKEY},
	26: {name: "PX", fields: fields(uint16Field("preference"), nameField("MAP822"), nameField("MAPX400"))},
	27: {name: "GPOS", fields: fields(stringField("longitude"), stringField("latitude"), stringField("altitude"))},
	28: {name: "AAAA", fields: fields(ipv6Field("address"))},
	29: {name: "LOC", fields: fields(locationField()), objection: objectToLocation},
	30: {name: "NXT", fields: fields(nameField("next name"), oldTypeBitmapField()), objection: objectToNXT},
	31: {name: "EID", fields: fields(hexField("identifier"))},
	32: {name: "NIMLOC", fields: fields(hexField("locator"))},
	33: {name: "SRV",
		fields: fields(uint16Field("priority"), uint16Field("weight"), uint16Field("port"), nameField("target"))},
	34: {name: "ATMA", fields: fields(atmField()), mayBeOpaque: true},
	35: {name: "NAPTR", fields: fields(uint16Field("order"), uint16Field("preference"), stringField("flags field"),
		stringField("service"), stringField("regexp"), nameField("replacement"))},
	36: {name: "KX", fields: rankedHostFields},
	37: {name: "CERT", fields: fields(mnemonicField("certificate type", 2, certificateTypes),
		uint16Field("key tag"), algorithmField(), base64Field("certificate"))},
	38: {name: "A6", fields: fields(a6Field()), mayBeOpaque: true},
	39: {name: "DNAME", fields: hostFields},
	40: {name: "SINK", mayBeOpaque: true, fields: fields(uint8Field("meaning"), uint8Field("coding"),
		uint8Field("subcoding"), optional(base64Field("data")))},
	42: {name: "APL", fields: fields(list(prefixField()))},
	43: {name: "DS", fields: dsFields, check: checkDSDigest},
	44: {name: "SSHFP", check: digestOfKnownLength(1, sshfpDigestLengths),
		fields: fields(uint8Field("algorithm"), uint8Field("digest type"), optional(hexField("fingerprint")))},
	45: {name: "IPSECKEY", objection: objectToIPSECKEY, fields: fields(uint8Field("precedence"),
		uint8Field("gateway type"), uint8Field("algorithm"), gatewayField(), optional(base64Field("key")))},
	46: {name: "RRSIG", fields: signatureFields(true), objection: objectToRRSIG},
	47: {name: "NSEC", fields: fields(nameField("next name"), typeBitmapField()), objection: objectToNSEC},
	48: {name: "DNSKEY", fields: dnskeyFields, objection: objectToKey},
	49: {name: "DHCID", fields: fields(base64Field("digest"))},
	50: {name: "NSEC3", objection: objectToNSEC3,
		fields: slices.Concat(nsec3ParamFields, fields(hashField(), typeBitmapField()))},
	51: {name: "NSEC3PARAM", fields: nsec3ParamFields},
	52: {name: "TLSA", fields: tlsaFields},
	53: {name: "SMIMEA", fields: tlsaFields},
	55: {name: "HIP", fields: fields(hostIdentityField(), list(nameField("rendezvous server")))},
	56: {name: "NINFO", fields: textFields},
	57: {name: "RKEY", fields: keyFields(optional(base64Field("key"))), objection: objectToRKEY},
	58: {name: "TALINK", fields: fields(nameField("previous name"), nameField("next name"))},
	59: {name: "CDS", fields: dsFields, check: checkDSDigest},
	60: {name: "CDNSKEY", fields: dnskeyFields, objection: objectToKey},
	61: {name: "OPENPGPKEY", fields: fields(base64Field("key"))},
	62: {name: "CSYNC", fields: fields(uint32Field("serial"), uint16Field("flags field"), typeBitmapField())},
	63: {name: "ZONEMD", objection: objectToZoneDigest, fields: fields(uint32Field("serial"), uint8Field("scheme"),
		uint8Field("digest type"), hexField("digest"))},
	64: {name: "SVCB", fields: serviceFields, objection: objectToParams},
	65: {name: "HTTPS", fields: serviceFields, objection: objectToParams},
	66: {name: "DSYNC", mayBeOpaque: true, fields: fields(typeField("type"), mnemonicField("scheme", 1, syncSchemes),
		uint16Field("port"), nameField("target"))},
	67: {name: "HHIT", fields: fields(base64Field("data")), mayBeOpaque: true},
	68: {name: "BRID", fields: fields(base64Field("data")), mayBeOpaque: true},

	99:  {name: "SPF", fields: textFields},
	100: {name: "UINFO", fields: fields(stringField("text")), unofficial: true},
	101: {name: "UID", fields: fields(uint32Field("number")), unofficial: true},
	102: {name: "GID", fields: fields(uint32Field("number")), unofficial: true},
	103: {name: "UNSPEC"},
	104: {name: "NID", fields: fields(uint16Field("preference"), locatorField("node identifier"))},
	105: {name: "L32", fields: fields(uint16Field("preference"), ipv4Field("locator"))},
	106: {name: "L64", fields: fields(uint16Field("preference"), locatorField("locator"))},
	107: {name: "LP", fields: rankedHostFields},
	108: {name: "EUI48", fields: fields(euiField(6))},
	109: {name: "EUI64", fields: fields(euiField(8))},

	256: {name: "URI", fields: fields(uint16Field("priority"), uint16Field("weight"), uriTargetField())},
	257: {name: "CAA", check: checkCAATag,
		fields: fields(uint8Field("flags field"), caaTagField(), textField("value"))},
	258: {name: "AVC", fields: textFields},
	259: {name: "DOA", mayBeOpaque: true, fields: fields(uint32Field("enterprise"), uint32Field("type"),
		uint8Field("location"), stringField("media type"),
		field{name: "data", parse: orDash(parseBase64Rest), measure: restAtLeast(0)})},
	260: {name: "AMTRELAY", fields: fields(uint8Field("precedence"), relayKindField(), relayField())},
	261: {name: "RESINFO", fields: textFields},
	262: {name: "WALLET", fields: textFields, mayBeOpaque: true},

	32768: {name: "TA", fields: dsFields, objection: checkDSDigest},
	32769: {name: "DLV", fields: dsFields, check: checkDSDigest},
}

// typesByName also has the types that occur only in messages, and one that is private to BIND.
// It is filled in by init, since some fields
// of formats are themselves types.
var typesByName = map[string]uint16{
	"OPT": 41, "NXNAME": 128, "TKEY": 249, "TSIG": 250, "IXFR": 251, "AXFR": 252, "MAILB": 253, "MAILA": 254,
	"ANY": 255, "KEYDATA": 65533,
}

func init() {
	for rrtype, format := range formats {
		typesByName[format.name] = rrtype
	}
}

// ParseType reads the name of a type, or the form TYPE123, in any case.
func ParseType(text string) (uint16, bool) {
	upper := strings.ToUpper(text)
	if rrtype, ok := typesByName[upper]; ok {
		return rrtype, true
	}
	digits, isNumbered := strings.CutPrefix(upper, "TYPE")
	rrtype, ok := decimal(digits, math.MaxUint16)
	return uint16(rrtype), isNumbered && ok
}

// TypeName returns the name of a type or, if it has none, the form TYPE123.
func TypeName(rrtype uint16) string {
	if format := formats[rrtype]; format != nil {
		return format.name
	}
	return dns.Type(rrtype).String()
}

package numbering

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/waypost-dns/waypost/e164"
)

const (
	maxString = 255 // of a character-string
	// maxToken is the longest type or subtype of a service (RFC 6116, section 3.4.3).
	maxToken = 32

	numberMark = "{number}"
	digitsMark = "{digits}"

	matchAll    = `^.*$`
	matchNumber = `^(.*)$`
	matchDigits = `^\+(.*)$`
)

// terminalRule returns the RDATA of a rule that gives a URI.
func terminalRule(order, preference uint16, service, expression string) string {
	var buf [2*maxString + 16]byte
	data := binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(buf[:0], order), preference)
	for _, s := range [...]string{"u", service, expression} {
		data = append(append(data, byte(len(s))), s...)
	}
	return string(append(data, 0))
}

// substitution writes the regexp field that yields a URI. For a single identifier
// it is a constant. For a block or a range, placeholders become back-references,
// so that one record serves every number.
func substitution(uri string, id e164.Identifier, single bool) (string, error) {
	if !utf8.ValidString(uri) {
		return "", fmt.Errorf("the URI %q is not UTF-8; save the file as UTF-8", uri)
	}
	match, asNumber := matchAll, id.String()
	asDigits, hasPlus := strings.CutPrefix(asNumber, "+")
	switch {
	case single:
	case hasPlus && strings.Contains(uri, digitsMark):
		match, asNumber, asDigits = matchDigits, `+\1`, `\1`
	case strings.Contains(uri, numberMark) || strings.Contains(uri, digitsMark):
		match, asNumber, asDigits = matchNumber, `\1`, `\1`
	}

	var buf [maxString]byte
	out := append(append(append(buf[:0], '!'), match...), '!')
	for rest := uri; rest != ""; {
		c, size := utf8.DecodeRuneInString(rest)
		switch {
		case c == '{' && strings.HasPrefix(rest, numberMark):
			out, size = append(out, asNumber...), len(numberMark)
		case c == '{' && strings.HasPrefix(rest, digitsMark):
			out, size = append(out, asDigits...), len(digitsMark)
		case c == '{' || c == '}':
			return "", fmt.Errorf("the URI %q has a placeholder other than %s and %s", uri, numberMark, digitsMark)
		case unicode.IsSpace(c) || unicode.IsControl(c):
			return "", fmt.Errorf("the URI %q contains white space or a control character; write a space as %%20", uri)
		case c == '!':
			out = append(out, `\!`...)
		case c == '\\' || c >= utf8.RuneSelf: // RFC 3987, section 3.1
			for _, b := range []byte(rest[:size]) {
				out = fmt.Appendf(out, "%%%02X", b)
			}
		default:
			out = append(out, byte(c))
		}
		rest = rest[size:]
	}
	out = append(out, '!')
	if len(out) > maxString {
		return "", fmt.Errorf("the URI makes a NAPTR expression of %d bytes, and the limit is %d", len(out), maxString)
	}
	return string(out), nil
}

// schemeServices is the registered service of each URI scheme that has an obvious one.
var schemeServices = map[string]string{
	"sip": "E2U+sip", "sips": "E2U+sip", "h323": "E2U+h323", "iax": "E2U+iax",
	"tel": "E2U+voice:tel", "mailto": "E2U+email:mailto",
	"http": "E2U+web:http", "https": "E2U+web:https", "ftp": "E2U+ft:ftp",
	"xmpp": "E2U+xmpp", "im": "E2U+im", "pres": "E2U+pres", "acct": "E2U+acct",
}

// services returns the service field of each record that a row makes. A compound
// service is taken apart, because some softswitches read only a simple one.
func services(text, uri string) ([]string, error) {
	scheme, rest, _ := strings.Cut(uri, ":")
	if rest == "" || !isToken(scheme, "+-.") || !unicode.IsLetter(rune(scheme[0])) {
		return nil, fmt.Errorf("%q is not a URI: it must start with a scheme, as in sip:user@example.org", uri)
	}
	if text == "" {
		service, ok := schemeServices[strings.ToLower(scheme)]
		if !ok {
			return nil, fmt.Errorf("no service follows from the scheme %q; name one in the service column", scheme)
		}
		if lower := strings.ToLower(rest); service == "E2U+voice:tel" && (strings.Contains(lower, ";npdi") || strings.Contains(lower, ";rn=")) {
			service = "E2U+pstn:tel" // RFC 4769
		}
		return []string{service}, nil
	}

	var all []string
	for part := range strings.SplitSeq(text, "+") {
		if strings.EqualFold(part, "E2U") {
			continue
		}
		for token := range strings.SplitSeq(part, ":") {
			if len(token) > maxToken || len(part) > maxString-len("E2U+") || !isToken(token, "-") {
				return nil, fmt.Errorf("%q is not a service, such as E2U+sip or email:mailto", text)
			}
		}
		all = append(all, "E2U+"+part)
	}
	if all == nil {
		return nil, errors.New("the service needs a type after E2U+")
	}
	return all, nil
}

// isToken reports whether s is ASCII letters, digits and extra, and not empty.
func isToken(s, extra string) bool {
	return s != "" && !strings.ContainsFunc(s, func(c rune) bool {
		return c >= utf8.RuneSelf || !unicode.IsLetter(c) && !unicode.IsDigit(c) && !strings.ContainsRune(extra, c)
	})
}

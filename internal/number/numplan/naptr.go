package numplan

import (
	"encoding/binary"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/zone"
)

// The placeholders that the URI of a row may contain.
const (
	NumberPlaceholder = "{number}" // The identifier as it is written, such as +420222745111.
	DigitsPlaceholder = "{digits}" // The same without a plus sign.
)

// maxStringLength is the length of the longest character-string, and so of each text in a NAPTR.
const maxStringLength = 255

// The regular expressions of the records that are made from URIs.
const (
	matchAll    = `^.*$`      // Captures nothing, for a URI that is constant.
	matchNumber = `^(.*)$`    // Captures the whole identifier.
	matchDigits = `^\+?(.*)$` // Captures what follows the plus sign, which some clients leave out.

	// matchDigitsAfterPlus is what earlier releases wrote for matchDigits, and zones still have.
	matchDigitsAfterPlus = `^\+(.*)$`
)

// terminalRule returns the RDATA of a NAPTR record that gives a URI.
func terminalRule(order, preference uint16, service, expression string) string {
	const roomForFixedFields = 16
	var buf [2*maxStringLength + roomForFixedFields]byte
	data := binary.BigEndian.AppendUint16(buf[:0], order)
	data = binary.BigEndian.AppendUint16(data, preference)
	for _, text := range [...]string{"u", service, expression} {
		data = append(data, byte(len(text)))
		data = append(data, text...)
	}
	data = append(data, zone.Root...) // The replacement field is unused.
	return string(data)
}

// An expansion says what the placeholders of a URI become in the regexp field of a record.
type expansion struct {
	match  string // The regular expression, to whose group the other two may refer.
	number string
	digits string
}

// expansionFor chooses how to expand the placeholders of a URI. For a single identifier they become
// constants. For a block or a range they become back-references, so that one record serves every number.
func expansionFor(uri string, p Pattern) expansion {
	number := p.Low.String()
	digits, hasPlus := strings.CutPrefix(number, "+")
	if p.Kind != Number {
		usesDigits := strings.Contains(uri, DigitsPlaceholder)
		if usesDigits && hasPlus {
			return expansion{match: matchDigits, number: `+\1`, digits: `\1`}
		}
		if usesDigits || strings.Contains(uri, NumberPlaceholder) {
			return expansion{match: matchNumber, number: `\1`, digits: `\1`}
		}
	}
	return expansion{match: matchAll, number: number, digits: digits}
}

// substitution returns the regexp field that yields a URI for the numbers of a pattern.
func substitution(uri string, p Pattern) (string, error) {
	if !utf8.ValidString(uri) {
		return "", fmt.Errorf("the URI %q is not UTF-8; save the file as UTF-8", uri)
	}
	expand := expansionFor(uri, p)

	var buf [maxStringLength]byte
	out := append(buf[:0], '!')
	out = append(out, expand.match...)
	out = append(out, '!')
	for rest := uri; rest != ""; {
		if plain := plainPrefixLen(rest); plain > 0 {
			out = append(out, rest[:plain]...)
			rest = rest[plain:]
			continue
		}
		c, size := utf8.DecodeRuneInString(rest)
		switch {
		case c == '{' && strings.HasPrefix(rest, NumberPlaceholder):
			out = append(out, expand.number...)
			size = len(NumberPlaceholder)
		case c == '{' && strings.HasPrefix(rest, DigitsPlaceholder):
			out = append(out, expand.digits...)
			size = len(DigitsPlaceholder)
		case c == '{' || c == '}':
			return "", fmt.Errorf("the URI %q has a placeholder other than %s and %s",
				uri, NumberPlaceholder, DigitsPlaceholder)
		case unicode.IsSpace(c) || unicode.IsControl(c):
			return "", fmt.Errorf("the URI %q contains white space or a control character; write a space as %%20", uri)
		case c == '\\' && len(rest) > 1 && '0' <= rest[1] && rest[1] <= '9':
			return "", fmt.Errorf("the URI has the back-reference %s, which belongs in the regexp column; "+
				"write %s or %s", rest[:2], NumberPlaceholder, DigitsPlaceholder)
		case c == '!':
			out = append(out, `\!`...)
		case c == '\\' || c >= utf8.RuneSelf:
			// A URI has these percent-encoded, byte by byte (RFC 3987, section 3.1).
			for _, b := range []byte(rest[:size]) {
				out = fmt.Appendf(out, "%%%02X", b)
			}
		default:
			out = append(out, byte(c))
		}
		rest = rest[size:]
	}
	out = append(out, '!')

	if len(out) > maxStringLength {
		return "", fmt.Errorf("the URI makes a NAPTR expression of %d bytes, and the limit is %d",
			len(out), maxStringLength)
	}
	return string(out), nil
}

// plainPrefixLen counts the bytes at the start of a URI that go into a regexp field as they are.
func plainPrefixLen(uri string) int {
	for i := range len(uri) {
		if c := uri[i]; c <= '!' || c >= '{' || c == '\\' {
			return i
		}
	}
	return len(uri)
}

// restorePlaceholders has, for each regular expression that substitution writes, the way from the
// replacement back to the URI.
var restorePlaceholders = map[string]*strings.Replacer{
	matchAll:    strings.NewReplacer(`\!`, "!"),
	matchNumber: strings.NewReplacer(`\!`, "!", `\1`, NumberPlaceholder),
	matchDigits: strings.NewReplacer(`\!`, "!", `+\1`, NumberPlaceholder, `\1`, DigitsPlaceholder),
}

// URIOf returns the URI from which a row for the subject would make this NAPTR record, or "" if there is
// no such URI.
func (s Subject) URIOf(r zone.Record) string {
	naptr := r.NAPTR()
	match, replacement, _ := strings.Cut(strings.TrimPrefix(naptr.Regexp, "!"), "!")
	if match == matchDigitsAfterPlus {
		match = matchDigits
	}
	restore := restorePlaceholders[match]
	if restore == nil {
		return ""
	}
	uri := restore.Replace(strings.TrimSuffix(replacement, "!"))

	// The URI is right only if it leads back to the same record.
	services, err := serviceFields(naptr.Service, uri)
	if err != nil || len(services) != 1 || checkRoutingNumbers(uri) != nil {
		return ""
	}
	expression, err := substitution(uri, s.pattern())
	isSame := expression == "!"+match+"!"+replacement &&
		terminalRule(naptr.Order, naptr.Preference, services[0], naptr.Regexp) == r.Data
	if err != nil || !isSame {
		return ""
	}
	return uri
}

var escapeReplacement = strings.NewReplacer(`\`, `\\`, `!`, `\!`)

// withNumberFilledIn returns the RDATA of a record, with an identifier in the place of the
// back-references that placeholders became. Any other record stays as it is, and so does one that
// would grow too long.
func withNumberFilledIn(r zone.Record, id e164.Identifier) string {
	naptr := r.NAPTR()
	capturesNumber := strings.HasPrefix(naptr.Regexp, "!"+matchNumber+"!") ||
		strings.HasPrefix(naptr.Regexp, "!"+matchDigits+"!") ||
		strings.HasPrefix(naptr.Regexp, "!"+matchDigitsAfterPlus+"!")
	if naptr.Flags != "u" || !capturesNumber {
		return r.Data
	}

	// The expression is valid, since Row.Records has either made it or checked it.
	rule, _ := ddds.ParseSubstitution(naptr.Regexp)
	uri, matches := rule.Apply(id.String())
	expression := "!" + matchAll + "!" + escapeReplacement.Replace(uri) + "!"
	if !matches || len(expression) > maxStringLength {
		return r.Data
	}
	return terminalRule(naptr.Order, naptr.Preference, naptr.Service, expression)
}

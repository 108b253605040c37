package zonefile

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone/rdata"
)

// A header is what stands between a record's owner and its data.
type header struct {
	ttl    optionalTTL
	class  uint16
	rrtype uint16
	// objection is why BIND would refuse the header, or nil.
	objection error
}

// parseHeader reads a TTL and a class, which are optional and may come in either order, and a type. It
// returns the words after the type. Line is for the error if there are no words.
func parseHeader(words []rdata.Word, line int) (h header, data []rdata.Word, err error) {
	h.class = dns.ClassINET
	hasClass := false
	for i, word := range words {
		line = word.Line
		if word.Quoted {
			return h, nil, faultAt(line, "a TTL, a class or a type must not be in quotes, as %q is", word.Text)
		}

		if startsWithDigit(word.Text) && !h.ttl.isSet {
			seconds, err := parseTTL(word)
			if err != nil {
				return h, nil, err
			}
			h.ttl = someTTL(seconds.Value)
			h.objection = seconds.Objection
			continue
		}
		if class, ok := parseClass(word.Text); ok && !hasClass {
			h.class = class
			hasClass = true
			continue
		}

		rrtype, ok := rdata.ParseType(word.Text)
		if !ok {
			return h, nil, faultAt(line, "%q is not a record type", word.Text)
		}
		h.rrtype = rrtype
		return h, words[i+1:], nil
	}
	return h, nil, faultAt(line, "the record has no type")
}

func faultAt(line int, format string, args ...any) error {
	return &rdata.SyntaxError{Line: line, Err: fmt.Errorf(format, args...)}
}

func startsWithDigit(text string) bool { return text != "" && '0' <= text[0] && text[0] <= '9' }

func parseTTL(word rdata.Word) (rdata.Seconds, error) {
	seconds, ok := rdata.ParseSeconds(word.Text)
	if !ok || word.Quoted {
		return seconds, faultAt(word.Line, "%q is not a TTL, such as 3600 or 1h", word.Text)
	}
	return seconds, nil
}

// parseClass reads the name of a class, or the form CLASS123, in any case.
func parseClass(text string) (uint16, bool) {
	upper := strings.ToUpper(text)
	switch upper {
	case "IN":
		return dns.ClassINET, true
	case "CH", "CHAOS":
		return dns.ClassCHAOS, true
	case "HS", "HESIOD":
		return dns.ClassHESIOD, true
	case "CLASS0", "RESERVED0":
		// BIND takes class 0 for none given.
		return dns.ClassINET, true
	}
	digits, isNumbered := strings.CutPrefix(upper, "CLASS")
	if !isNumbered {
		return 0, false
	}
	class, err := strconv.ParseUint(digits, 10, 16)
	return uint16(class), err == nil
}

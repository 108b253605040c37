package ddds

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// Substitution is the regexp field of a NAPTR record (RFC 3402, section 3.2): a pattern and a
// replacement, as in !^\+420(.*)$!sip:\1@example.org!.
type Substitution struct {
	pattern *regexp.Regexp
	// replacement still has its escapes. It never ends with a lone backslash, which would have escaped
	// the delimiter.
	replacement string
}

// ParseSubstitution reads the bytes of a regexp field, with no zone-file escapes.
func ParseSubstitution(field string) (*Substitution, error) {
	if field == "" {
		return nil, errors.New("the regexp is empty")
	}
	delimiter := field[0]
	if !canDelimit(delimiter) || strings.IndexByte(field, 0) >= 0 {
		return nil, fmt.Errorf("the regexp cannot have %q as its delimiter, nor a NUL", delimiter)
	}
	ere, rest, hasSecond := cutUnescaped(field[1:], delimiter)
	replacement, flags, hasThird := cutUnescaped(rest, delimiter)
	ignoreCase := flags == "i"
	if !hasSecond || !hasThird || (flags != "" && !ignoreCase) {
		return nil, fmt.Errorf(
			"the regexp must have its delimiter %q three times, and only i after the last", delimiter)
	}

	pattern, err := compiledPatterns.get(patternKey{ere: ere, delimiter: delimiter, ignoreCase: ignoreCase})
	if err != nil {
		return nil, fmt.Errorf("the pattern %q is bad: %w", ere, err)
	}
	if digit, found := findDanglingReference(replacement, pattern.NumSubexp()); found {
		return nil, fmt.Errorf(`the back-reference \%c has no group in the pattern %q`, digit, ere)
	}
	return &Substitution{pattern: pattern, replacement: replacement}, nil
}

// canDelimit reports whether a byte may be the delimiter. It may not if it has a meaning of its own, as
// a back-reference, as the flag or as the escape.
func canDelimit(c byte) bool {
	return !isDigit(rune(c)) && c != 'i' && c != '\\'
}

// cutUnescaped is like strings.Cut, but passes over a delimiter that follows a backslash.
func cutUnescaped(text string, delimiter byte) (before, after string, found bool) {
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case delimiter:
			return text[:i], text[i+1:], true
		}
	}
	return text, "", false
}

// findDanglingReference returns the digit of the first back-reference in a replacement that is not one
// from 1 to the count of groups.
func findDanglingReference(replacement string, groups int) (digit byte, found bool) {
	for i := 0; i < len(replacement); i++ {
		if replacement[i] != '\\' {
			continue
		}
		i++
		escaped := replacement[i]
		if escaped == '0' || (isGroupDigit(escaped) && int(escaped-'0') > groups) {
			return escaped, true
		}
	}
	return 0, false
}

// isGroupDigit reports whether a byte makes a back-reference when it follows a backslash.
func isGroupDigit(c byte) bool {
	return '1' <= c && c <= '9'
}

// Apply returns the replacement with its back-references filled in, and false if the pattern does not
// match. Unlike in sed, the input outside the match is no part of the result.
func (s *Substitution) Apply(input string) (string, bool) {
	groups := s.pattern.FindStringSubmatch(input)
	if groups == nil {
		return "", false
	}
	return s.expand(groups), true
}

// Literal returns the replacement without its back-references.
func (s *Substitution) Literal() string {
	emptyGroups := make([]string, 1+s.pattern.NumSubexp())
	return s.expand(emptyGroups)
}

// expand returns the replacement with the groups of a match in the place of its back-references, and
// without its other backslashes.
func (s *Substitution) expand(groups []string) string {
	var out strings.Builder
	for i := 0; i < len(s.replacement); i++ {
		isEscaped := s.replacement[i] == '\\'
		if isEscaped {
			i++
		}
		c := s.replacement[i]
		if isEscaped && isGroupDigit(c) {
			out.WriteString(groups[c-'0'])
		} else {
			out.WriteByte(c)
		}
	}
	return out.String()
}

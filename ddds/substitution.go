package ddds

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"
)

// Substitution is the regexp field of a NAPTR record (RFC 3402, section 3.2).
type Substitution struct {
	pattern     *regexp.Regexp
	replacement string
}

// ParseSubstitution reads the bytes of a regexp field, with no zone-file escapes.
func ParseSubstitution(field string) (*Substitution, error) {
	if field == "" {
		return nil, errors.New("the regexp is empty")
	}
	delimiter := field[0]
	if '0' <= delimiter && delimiter <= '9' || delimiter == 'i' || delimiter == '\\' || strings.IndexByte(field, 0) >= 0 {
		return nil, fmt.Errorf("the regexp cannot have %q as its delimiter, nor a NUL", delimiter)
	}
	ere, rest, ok := cutUnescaped(field[1:], delimiter)
	replacement, flags, closed := cutUnescaped(rest, delimiter)
	if !ok || !closed || flags != "" && flags != "i" {
		return nil, fmt.Errorf("the regexp must have its delimiter %q three times, and only i after the last", delimiter)
	}
	pattern, err := compile(patternKey{ere, delimiter, flags == "i"})
	if err != nil {
		return nil, fmt.Errorf("the pattern %q is bad: %w", ere, err)
	}
	// A backslash is never the last byte, or it would have escaped the delimiter.
	for i := 0; i < len(replacement); i++ {
		if replacement[i] != '\\' {
			continue
		}
		i++
		if replacement[i] == '0' || isGroup(replacement[i]) && int(replacement[i]-'0') > pattern.NumSubexp() {
			return nil, fmt.Errorf(`the back-reference \%c has no group in the pattern %q`, replacement[i], ere)
		}
	}
	return &Substitution{pattern, replacement}, nil
}

func isGroup(c byte) bool { return '1' <= c && c <= '9' }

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

// Apply returns the replacement with its back-references filled in, and false if
// the pattern does not match. The rest of the input is no part of the result.
func (s *Substitution) Apply(input string) (string, bool) {
	groups := s.pattern.FindStringSubmatch(input)
	if groups == nil {
		return "", false
	}
	return s.expand(groups), true
}

// Literal returns the replacement without its back-references.
func (s *Substitution) Literal() string { return s.expand(make([]string, 1+s.pattern.NumSubexp())) }

func (s *Substitution) expand(groups []string) string {
	var out strings.Builder
	for i := 0; i < len(s.replacement); i++ {
		if s.replacement[i] == '\\' {
			i++
			if isGroup(s.replacement[i]) {
				out.WriteString(groups[s.replacement[i]-'0'])
				continue
			}
		}
		out.WriteByte(s.replacement[i])
	}
	return out.String()
}

type patternKey struct {
	ere        string
	delimiter  byte
	ignoreCase bool
}

// maxPatterns bounds the cache. Most zones have a handful in all their records.
const maxPatterns = 64

var patterns = struct {
	sync.Mutex
	known map[patternKey]*regexp.Regexp
}{known: make(map[patternKey]*regexp.Regexp)}

func compile(key patternKey) (*regexp.Regexp, error) {
	patterns.Lock()
	pattern := patterns.known[key]
	patterns.Unlock()
	if pattern != nil {
		return pattern, nil
	}
	pattern, err := compileERE(key.ere, key.delimiter, key.ignoreCase)
	if err != nil {
		return nil, err
	}
	patterns.Lock()
	defer patterns.Unlock()
	if len(patterns.known) == maxPatterns {
		clear(patterns.known)
	}
	key.ere = strings.Clone(key.ere)
	patterns.known[key] = pattern
	return pattern, nil
}

package tsigkey

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/zone"
)

const maxFileBytes = 1 << 20

var (
	// commentOrQuote matches a comment in any of the three styles. It matches quoted text too, because
	// a secret may hold two slashes, which start no comment there.
	commentOrQuote = regexp.MustCompile(`(?s)"[^"]*"|/\*.*?\*/|(?:#|//)[^\n]*`)
	// keyStatement captures the name and the body of a key.
	keyStatement = regexp.MustCompile(`\bkey\s+"?([^"\s{]+)"?\s*\{([^}]*)\}`)
	// keyField captures the name and the value of a field in that body.
	keyField = regexp.MustCompile(`\b(algorithm|secret)\s+"?([^";]+)"?\s*;`)
)

// ReadFile reads a file with one key statement, in the format of BIND.
func ReadFile(path string) (Key, error) {
	content, err := textfile.ReadAll(path, maxFileBytes)
	if err != nil {
		return Key{}, err
	}
	statements := keyStatement.FindAllStringSubmatch(stripComments(content), -1)
	if len(statements) != 1 {
		const format = `%s must have one statement of the form key "NAME" { ... }, and has %d`
		return Key{}, fmt.Errorf(format, path, len(statements))
	}

	key, err := parseKey(statements[0][1], statements[0][2])
	if err != nil {
		return Key{}, fmt.Errorf("%s: %w", path, err)
	}
	return key, nil
}

// stripComments puts a space in the place of each comment.
func stripComments(text string) string {
	return commentOrQuote.ReplaceAllStringFunc(text, func(match string) string {
		if match[0] == '"' {
			return match
		}
		return " "
	})
}

// parseKey reads the body of a key statement, and checks that the key can sign.
func parseKey(name, body string) (Key, error) {
	fields := make(map[string]string)
	for _, match := range keyField.FindAllStringSubmatch(body, -1) {
		fields[match[1]] = strings.Join(strings.Fields(match[2]), "") // A secret may be broken by spaces.
	}
	algorithm, hasAlgorithm := fields["algorithm"]
	secret, hasSecret := fields["secret"]
	if !hasAlgorithm || !hasSecret {
		return Key{}, errors.New("the key needs an algorithm and a secret")
	}

	key := Key{Name: dns.CanonicalName(name), Algorithm: dns.CanonicalName(algorithm), Secret: secret}
	if _, err := zone.ParseName(key.Name); err != nil {
		return Key{}, err
	}
	return key, key.Check()
}

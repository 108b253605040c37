package tsigkey

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/zone"
)

const maxFileBytes = 1 << 20

var (
	// A secret in quotes may hold two slashes, so quoted text is matched too.
	commentOrQuote = regexp.MustCompile(`(?s)"[^"]*"|/\*.*?\*/|(?:#|//)[^\n]*`)
	keyStatement   = regexp.MustCompile(`\bkey\s+"?([^"\s{]+)"?\s*\{([^}]*)\}`)
	keyField       = regexp.MustCompile(`\b(algorithm|secret)\s+"?([^";]+)"?\s*;`)
)

// ReadFile reads a file with one key statement, in the format of BIND.
func ReadFile(path string) (Key, error) {
	content, err := textfile.ReadAll(path, maxFileBytes)
	if err != nil {
		return Key{}, err
	}
	text := commentOrQuote.ReplaceAllStringFunc(content, func(match string) string {
		if match[0] == '"' {
			return match
		}
		return " "
	})
	keys := keyStatement.FindAllStringSubmatch(text, -1)
	if len(keys) != 1 {
		return Key{}, fmt.Errorf(`%s must have one statement of the form key "NAME" { ... }, and has %d`, path, len(keys))
	}
	fields := make(map[string]string)
	for _, m := range keyField.FindAllStringSubmatch(keys[0][2], -1) {
		fields[m[1]] = strings.Join(strings.Fields(m[2]), "")
	}
	if len(fields) != 2 {
		return Key{}, fmt.Errorf("%s: the key needs an algorithm and a secret", path)
	}
	key := Key{Name: dns.CanonicalName(keys[0][1]), Algorithm: dns.CanonicalName(fields["algorithm"]), Secret: fields["secret"]}
	_, err = zone.ParseName(key.Name)
	if err == nil {
		err = key.Check()
	}
	if err != nil {
		return Key{}, fmt.Errorf("%s: %w", path, err)
	}
	return key, nil
}

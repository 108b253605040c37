package registrar

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/waypost-dns/waypost/internal/zone"
)

// A search ends its page once it has looked at this many names or accounts, even if the page is then
// short or empty. That bounds the work of one request.
const (
	maxScannedNames    = 200_000
	maxScannedAccounts = 50_000
)

// Page asks for a part of a list. With each part, a list returns the cursor of the next, or "" at its end.
type Page struct {
	Cursor string // Empty for the first part.
	Limit  int
}

var errCursor = Errorf(Invalid, "the cursor is not one that this list has given")

// parseCursor returns the name with which a page of the zone starts.
func (z *Zone) parseCursor(text string) (zone.Name, error) {
	if text == "" {
		return z.Origin, nil
	}
	name, err := zone.ParseName(text)
	if err != nil || !name.Within(z.Origin) {
		return "", errCursor
	}
	return name, nil
}

// foldForSearch puts a text in lower case and removes its diacritics, so that a search is blind to both.
func foldForSearch(text string) string {
	return strings.Map(func(c rune) rune {
		if unicode.Is(unicode.Mn, c) {
			return -1
		}
		return unicode.ToLower(c)
	}, norm.NFD.String(text))
}

package registrar

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/waypost-dns/waypost/internal/zone"
)

// A search ends its page early, and maybe empty, once it has looked at this many.
const (
	MaxScan        = 200_000 // names
	maxAccountScan = 50_000
)

// Page asks for a part of a list. The list says where the next part starts, or "" at its end.
type Page struct {
	Cursor string
	Limit  int
}

var errCursor = Errorf(Invalid, "the cursor is not one that this list has given")

func (z *Zone) cursor(text string) (zone.Name, error) {
	if text == "" {
		return z.Origin, nil
	}
	name, err := zone.ParseName(text)
	if err != nil || !name.Within(z.Origin) {
		return "", errCursor
	}
	return name, nil
}

// fold makes a search blind to case and diacritics.
func fold(text string) string {
	return strings.Map(func(c rune) rune {
		if unicode.Is(unicode.Mn, c) {
			return -1
		}
		return unicode.ToLower(c)
	}, norm.NFD.String(text))
}

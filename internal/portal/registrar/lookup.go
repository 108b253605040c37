package registrar

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/findings"
)

// informalScheme matches how the links of other sites and the covers of books spell a scheme, such as
// "web+enum://" and "ISBN-13 ". One of its two groups has the scheme itself.
var informalScheme = regexp.MustCompile(`^(?i)(?:web\+(enum):/*|(isbn|ean)(?:-1[03][: ])?:?)`)

// Readings returns the identifiers that a typed text can mean, the likeliest first. Digits may be a
// phone number or a bar code, and a plate may lack the sign of the region.
func Readings(text, region string) ([]e164.Identifier, error) {
	text = informalScheme.ReplaceAllString(strings.TrimSpace(text), "$1$2:")
	var readings []e164.Identifier
	literal, err := e164.ParseIdentifier(text, region)
	if err == nil {
		readings = append(readings, literal)
	}

	_, _, hasScheme := e164.CutScheme(text)
	if isAmbiguous := !hasScheme && !strings.Contains(text, "+"); isAmbiguous {
		readings = addBarCode(readings, text)
		if err != nil {
			readings = addPlates(readings, text, region)
		}
	}
	if readings == nil {
		return nil, invalid(err)
	}
	return readings, nil
}

// addBarCode adds the bar code that a text is, if it is one. Thirteen digits with the right check digit
// go first. Ten go last, since they pass for an old ISBN by chance once in eleven times.
func addBarCode(readings []e164.Identifier, text string) []e164.Identifier {
	id, err := e164.EAN.Parse(text, "")
	if err != nil {
		return readings
	}
	digits := strings.NewReplacer("-", "", " ", "").Replace(text)
	if typedInFull := strings.HasPrefix(digits, id.Path()); typedInFull {
		return slices.Insert(readings, 0, id)
	}
	return append(readings, id)
}

// addPlates adds the plates that a text can be, as it is and after the sign of the region. A word with
// no digit is not taken for a plate.
func addPlates(readings []e164.Identifier, text, region string) []e164.Identifier {
	if !strings.ContainsAny(text, "0123456789") {
		return readings
	}
	for _, plate := range []string{text, region + text} {
		if id, err := e164.Plate.Parse(plate, ""); err == nil && !slices.Contains(readings, id) {
			readings = append(readings, id)
		}
	}
	return readings
}

// Lookup returns what a source has for the first reading for which it has anything. If there is none,
// it returns the failure of the first reading, with findings that name that reading. It needs no actor,
// since the source gives only what the client could get from the DNS.
func (r *Registrar) Lookup(
	ctx context.Context, source ddds.Source, readings []e164.Identifier, service string,
) (findings.Findings, error) {
	var (
		first        findings.Findings
		firstFailure error
	)
	for _, id := range readings {
		for _, tree := range r.treesOf(id) {
			found, err := lookupInTree(ctx, source, id, tree, service)
			if err == nil {
				return found, nil
			}
			if firstFailure == nil {
				first = found
				firstFailure = err
			}
		}
	}
	return first, firstFailure
}

func lookupInTree(
	ctx context.Context, source ddds.Source, id e164.Identifier, tree, service string,
) (findings.Findings, error) {
	query := ddds.Query{Name: id.Name(tree), Input: id.String(), Service: service}
	result, err := ddds.Lookup(ctx, source, query)
	if errors.Is(err, ddds.ErrNotFound) {
		err = Errorf(NotFound, "%s has no services", id)
	}
	return findings.Of(id, query.Name, result), err
}

// treesOf lists the trees in which an identifier can have its name.
func (r *Registrar) treesOf(id e164.Identifier) []string {
	var trees []string
	for _, suffix := range r.Suffixes {
		covers := suffix.Space == id.Space() && strings.HasPrefix(id.Path(), suffix.Prefix)
		if covers && !slices.Contains(trees, suffix.Tree) {
			trees = append(trees, suffix.Tree)
		}
	}
	if trees == nil {
		return []string{id.Space().DefaultSuffix()}
	}
	return trees
}

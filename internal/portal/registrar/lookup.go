package registrar

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/findings"
)

// labelled is how books and the links of other sites spell what a scheme says.
var labelled = regexp.MustCompile(`^(?i)(?:web\+(enum):/*|(isbn|ean)(?:-1[03][: ])?:?)`)

// Readings returns the identifiers that a text can mean, the likeliest first. Digits may be
// a phone number or a bar code, and a plate may lack the sign of the region.
func Readings(text, region string) (all []e164.Identifier, err error) {
	text = labelled.ReplaceAllString(strings.TrimSpace(text), "$1$2:")
	id, err := e164.ParseIdentifier(text, region)
	if err == nil {
		all = append(all, id)
	}
	if _, _, named := e164.CutScheme(text); !named && !strings.Contains(text, "+") {
		if id, err := e164.EAN.Parse(text, ""); err == nil {
			// Ten digits pass for an old ISBN by chance, once in eleven times.
			all = append(all, id)
			if strings.HasPrefix(strings.NewReplacer("-", "", " ", "").Replace(text), id.Path()) {
				slices.Reverse(all)
			}
		}
		for _, plate := range []string{text, region + text} {
			if id, failure := e164.Plate.Parse(plate, ""); failure == nil && err != nil && strings.ContainsAny(text, "0123456789") && !slices.Contains(all, id) {
				all = append(all, id)
			}
		}
	}
	if all == nil {
		return nil, invalid(err)
	}
	return all, nil
}

// trees lists where an identifier can have its name.
func (r *Registrar) trees(id e164.Identifier) (trees []string) {
	for _, s := range r.Suffixes {
		if s.Space == id.Space() && strings.HasPrefix(id.Path(), s.Prefix) && !slices.Contains(trees, s.Tree) {
			trees = append(trees, s.Tree)
		}
	}
	if trees == nil {
		return []string{id.Space().DefaultSuffix()}
	}
	return trees
}

// Lookup returns the first reading for which the source has anything. If there is none, it
// returns the first of them, and an *Error.
func (r *Registrar) Lookup(ctx context.Context, source ddds.Source, readings []e164.Identifier, service string) (first findings.Findings, failure error) {
	for _, id := range readings {
		for _, tree := range r.trees(id) {
			q := ddds.Query{Name: id.Name(tree), Input: id.String(), Service: service}
			result, err := ddds.Lookup(ctx, source, q)
			if err == nil {
				return findings.Of(id, q.Name, result), nil
			} else if errors.Is(err, ddds.ErrNotFound) {
				err = Errorf(NotFound, "%s has no services", id)
			}
			if failure == nil {
				first = findings.Of(id, q.Name, result)
			}
			failure = cmp.Or(failure, err)
		}
	}
	return first, failure
}

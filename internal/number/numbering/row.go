package numbering

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/zone"
)

// What a row gets for a column that it leaves out.
const (
	DefaultOrder      = 100
	DefaultPreference = 10
	DefaultTTL        = 300
)

// records returns the RDATA that a row makes for an identifier, or for the block or
// range that starts with it.
func (c cells) records(id e164.Identifier, single bool) (all []string, err error) {
	order, errOrder := c.integer(orderColumn, DefaultOrder, math.MaxUint16)
	preference, errPreference := c.preference(id.Space())
	if err := cmp.Or(errOrder, errPreference); err != nil {
		return nil, err
	}
	if c[uriColumn] == "" {
		data, err := c.verbatim(uint16(order), preference)
		return []string{data}, err
	}
	all, err = services(c[serviceColumn], c[uriColumn])
	if err != nil {
		return nil, err
	}
	expression, err := substitution(c[uriColumn], id, single)
	for i, service := range all {
		all[i] = terminalRule(uint16(order), preference, service, expression)
	}
	return all, err
}

// verbatim makes the record of a row that has the fields of a NAPTR, with the
// escapes of a zone file, in place of a URI.
func (c cells) verbatim(order, preference uint16) (string, error) {
	if c[regexpColumn] == "" && c[replacementColumn] == "" {
		return "", errors.New("the uri is missing")
	}
	r, err := zone.FromRR(&dns.NAPTR{
		Hdr: dns.RR_Header{Name: ".", Rrtype: dns.TypeNAPTR, Class: dns.ClassINET}, Order: order, Preference: preference,
		Flags: c[flagsColumn], Service: c[serviceColumn], Regexp: c[regexpColumn], Replacement: dns.Fqdn(c[replacementColumn]),
	})
	if err != nil {
		return "", fmt.Errorf("the fields do not make a NAPTR record: %w", errors.Unwrap(err))
	}
	if err := ddds.Rule(r.NAPTR()).Check(); err != nil {
		return "", fmt.Errorf("no client could use the record: %w", err)
	}
	return r.Data, nil
}

// preference takes the role into account, in a space that has roles.
func (c cells) preference(space e164.Space) (uint16, error) {
	n, err := c.integer(preferenceColumn, DefaultPreference, math.MaxUint16)
	if err != nil || c[roleColumn] == "" || space.Roles() == nil {
		return uint16(n), err
	}
	roles, text := space.Roles(), strings.Join(strings.Fields(strings.ToLower(c[roleColumn])), " ")
	digit := 1 + slices.IndexFunc(roles, func(role string) bool { return role == text || slices.Contains(strings.Split(role, " or "), text) })
	if given, err := c.integer(roleColumn, 0, uint64(len(roles))); err == nil {
		digit = int(given)
	}
	switch {
	case digit == 0:
		return 0, fmt.Errorf("the role %q is not one of: %s", c[roleColumn], strings.Join(roles, ", "))
	case c[preferenceColumn] == "":
		return uint16(10 * digit), nil
	case space.Role(uint16(n)) != roles[digit-1]:
		return 0, fmt.Errorf("the role %q needs a preference that starts with %d, not %d", c[roleColumn], digit, n)
	}
	return uint16(n), nil
}

func (c cells) integer(col column, fallback, most uint64) (uint64, error) {
	if c[col] == "" {
		return fallback, nil
	}
	// A column with gaps comes out of some tools as 10.0 or 10,00. Three zeros
	// could be thousands.
	text := c[col]
	if i := strings.IndexAny(text, ".,"); i >= 0 && (text[i+1:] == "0" || text[i+1:] == "00") {
		text = text[:i]
	}
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil || n > most {
		return 0, fmt.Errorf("the %s %q is not a whole number from 0 to %d", columnNames[col], c[col], most)
	}
	return n, nil
}

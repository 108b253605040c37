package numplan

import (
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

// Column is one of the things that a row can say.
type Column int

// The columns, in the order of an exported file.
const (
	NumberColumn Column = iota
	URIColumn
	ServiceColumn
	OrderColumn
	PreferenceColumn
	TTLColumn
	RoleColumn

	// A row with no URI spells out these fields of its NAPTR record instead.
	FlagsColumn
	RegexpColumn
	ReplacementColumn

	// RouteColumn names a route. A row with a number takes that route's services, and one without gives
	// the route a service.
	RouteColumn
	// ActionColumn says, in a file of changes, whether the row sets or deletes its entry.
	ActionColumn

	// ColumnCount is the number of columns.
	ColumnCount
)

var columnNames = [ColumnCount]string{
	NumberColumn:      "number",
	URIColumn:         "uri",
	ServiceColumn:     "service",
	OrderColumn:       "order",
	PreferenceColumn:  "preference",
	TTLColumn:         "ttl",
	RoleColumn:        "role",
	FlagsColumn:       "flags",
	RegexpColumn:      "regexp",
	ReplacementColumn: "replacement",
	RouteColumn:       "route",
	ActionColumn:      "action",
}

// String returns the name of the column, as a file's header has it.
func (c Column) String() string { return columnNames[c] }

// ParseColumn is the inverse of Column.String, in any case.
func ParseColumn(name string) (Column, error) {
	i := slices.Index(columnNames[:], strings.ToLower(name))
	if i < 0 {
		return 0, fmt.Errorf("%q is not one of the columns %s", name, strings.Join(columnNames[:], ", "))
	}
	return Column(i), nil
}

// Header returns the row in which each cell is the name of its column.
func Header() Row { return columnNames }

// The values of the cells that a row leaves empty.
const (
	DefaultOrder      = 100
	DefaultPreference = 10
	DefaultTTL        = 300
)

// Row is one line of a plan: the text of its cells, indexed by Column.
type Row [ColumnCount]string

// Position is where a row was written, for the messages about it.
type Position struct {
	File string
	Line int
}

// HasService reports whether the row describes a NAPTR record.
func (row *Row) HasService() bool {
	return row[URIColumn] != "" || row[RegexpColumn] != "" || row[ReplacementColumn] != ""
}

// TTL returns the TTL of the row's records.
func (row *Row) TTL() (uint32, error) {
	ttl, err := row.integer(TTLColumn, DefaultTTL, math.MaxInt32)
	return uint32(ttl), err
}

// Records returns the RDATA of the NAPTR records that the row makes for a pattern. There are several if
// the row has a compound service.
func (row *Row) Records(p Pattern) ([]string, error) {
	order, err := row.integer(OrderColumn, DefaultOrder, math.MaxUint16)
	if err != nil {
		return nil, err
	}
	preference, err := row.preference(p.Low.Space())
	if err != nil {
		return nil, err
	}
	if row[URIColumn] == "" {
		return row.recordsFromFields(uint16(order), preference)
	}
	return row.recordsFromURI(p, uint16(order), preference)
}

func (row *Row) recordsFromURI(p Pattern, order, preference uint16) ([]string, error) {
	services, err := serviceFields(row[ServiceColumn], row[URIColumn])
	if err != nil {
		return nil, err
	}
	if err := checkRoutingNumbers(row[URIColumn]); err != nil {
		return nil, err
	}
	expression, err := substitution(row[URIColumn], p)
	if err != nil {
		return nil, err
	}

	records := services // Each record takes the place of its service, which saves an allocation a row.
	for i, service := range services {
		records[i] = terminalRule(order, preference, service, expression)
	}
	return records, nil
}

// recordsFromFields makes the one record of a row that has the fields of a NAPTR in place of a URI.
// Those cells have the escapes of a zone file.
func (row *Row) recordsFromFields(order, preference uint16) ([]string, error) {
	if !row.HasService() {
		return nil, errors.New("the uri is missing")
	}
	expression, err := toZoneFileEscapes(row[RegexpColumn])
	if err != nil {
		return nil, err
	}
	record, err := zone.FromRR(&dns.NAPTR{
		Hdr:         dns.RR_Header{Name: ".", Rrtype: dns.TypeNAPTR, Class: dns.ClassINET},
		Order:       order,
		Preference:  preference,
		Flags:       row[FlagsColumn],
		Service:     row[ServiceColumn],
		Regexp:      expression,
		Replacement: dns.Fqdn(row[ReplacementColumn]),
	})
	if err != nil {
		return nil, fmt.Errorf("the fields do not make a NAPTR record: %w", errors.Unwrap(err))
	}
	if err := ddds.Rule(record.NAPTR()).Check(); err != nil {
		return nil, fmt.Errorf("no client could use the record: %w", err)
	}
	return []string{record.Data}, checkRoutingNumbers(unclosed(record.NAPTR().Regexp))
}

// preference returns the preference of the row's records. In a space that has roles, its first digit
// stands for the role. A row may then give either of the two, or both if they agree.
func (row *Row) preference(space e164.Space) (uint16, error) {
	given, err := row.integer(PreferenceColumn, DefaultPreference, math.MaxUint16)
	if err != nil {
		return 0, err
	}
	preference := uint16(given)
	role := row[RoleColumn]
	if role == "" || space.Roles() == nil {
		return preference, nil
	}

	roles := space.Roles()
	digit := row.roleDigit(roles)
	switch {
	case digit == 0:
		return 0, fmt.Errorf("the role %q is not one of: %s", role, strings.Join(roles, ", "))
	case row[PreferenceColumn] == "":
		return uint16(10 * digit), nil
	case space.Role(preference) != roles[digit-1]:
		return 0, fmt.Errorf("the role %q needs a preference that starts with %d, not %d", role, digit, preference)
	}
	return preference, nil
}

// roleDigit returns the digit that stands for the row's role, from 1, or 0 for an unknown role. The
// cell may have that digit, the role's name, or one side of a name such as "maker or publisher".
func (row *Row) roleDigit(roles []string) int {
	if digit, err := row.integer(RoleColumn, 0, uint64(len(roles))); err == nil {
		return int(digit)
	}
	name := strings.Join(strings.Fields(strings.ToLower(row[RoleColumn])), " ")
	return 1 + slices.IndexFunc(roles, func(role string) bool {
		return role == name || slices.Contains(strings.Split(role, " or "), name)
	})
}

// integer reads a cell as a whole number from 0 to limit. An empty cell gives the fallback.
func (row *Row) integer(column Column, fallback, limit uint64) (uint64, error) {
	text := row[column]
	if text == "" {
		return fallback, nil
	}
	n, err := strconv.ParseUint(trimZeroFraction(text), 10, 64)
	if err != nil || n > limit {
		return 0, fmt.Errorf("the %s %q is not a whole number from 0 to %d", column, text, limit)
	}
	return n, nil
}

// trimZeroFraction turns 10.0 and 10,00 into 10, since some tools write a column with gaps that way.
// It leaves three zeros alone, which could be thousands.
func trimZeroFraction(text string) string {
	point := strings.IndexAny(text, ".,")
	if point < 0 {
		return text
	}
	if fraction := text[point+1:]; fraction == "0" || fraction == "00" {
		return text[:point]
	}
	return text
}

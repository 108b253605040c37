package numbering

import (
	"errors"
	"strconv"
	"strings"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Subject is a number or a block: what a zone can have services for.
type Subject struct {
	ID    e164.Identifier
	Block bool
}

// ParseSubject reads what the number column of a table takes, other than a range.
func ParseSubject(text, region string) (Subject, error) {
	text = trim(text)
	var source Source
	if _, _, named := e164.CutScheme(text); !named && strings.Contains(strings.Trim(text, "* "), "*") {
		source.Space = e164.ISN
	} else if !strings.HasSuffix(text, "*") {
		source.Region = region
	}
	p, id, err := source.parsePattern(text)
	if err == nil && p.kind == numberRange {
		err = errors.New("a zone has numbers and blocks, but no ranges")
	}
	return Subject{id, p.kind == block}, err
}

// String writes the subject so that ParseSubject reads it in any region.
func (s Subject) String() string { return strings.TrimPrefix(numberCell(s.ID, s.Block), "tel:") }

// Within reports whether the subject is a block, or lies in it.
func (s Subject) Within(block Subject) bool {
	return s.ID.Space() == block.ID.Space() && strings.HasPrefix(s.ID.Path(), block.ID.Path())
}

// MarshalText gives String.
func (s Subject) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText is ParseSubject with no region.
func (s *Subject) UnmarshalText(text []byte) (err error) {
	*s, err = ParseSubject(string(text), "")
	return err
}

// Service is the columns of a row. Those that are empty or nil get a row's defaults.
type Service struct {
	URI        string  `json:"uri,omitempty"`
	Service    string  `json:"service"`
	Order      *uint16 `json:"order"`
	Preference *uint16 `json:"preference"`
	Role       string  `json:"role,omitempty"`
	// These are for a record that no URI makes, and have the escapes of a zone file.
	Flags       string `json:"flags,omitempty"`
	Regexp      string `json:"regexp,omitempty"`
	Replacement string `json:"replacement,omitempty"`
}

// Records returns the RDATA that a service makes.
func (s Subject) Records(service Service) ([]string, error) {
	c := cells{
		uriColumn: trim(service.URI), serviceColumn: trim(service.Service), roleColumn: service.Role,
		flagsColumn: service.Flags, regexpColumn: service.Regexp, replacementColumn: service.Replacement,
	}
	for col, n := range map[column]*uint16{orderColumn: service.Order, preferenceColumn: service.Preference} {
		if n != nil {
			c[col] = strconv.Itoa(int(*n))
		}
	}
	return c.records(s.ID, !s.Block)
}

// Service is the inverse of Records.
func (s Subject) Service(r zone.Record) Service {
	n := r.NAPTR()
	service := Service{
		URI: uriOf(r, s.ID, !s.Block), Service: zone.EscapeText(n.Service), Role: s.ID.Space().Role(n.Preference), Order: &n.Order, Preference: &n.Preference,
	}
	if service.URI == "" {
		service.Flags, service.Regexp, service.Replacement = zone.EscapeText(n.Flags), zone.EscapeText(n.Regexp), n.Replacement
	}
	return service
}

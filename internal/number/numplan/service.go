package numplan

import (
	"strconv"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Service is a row without its number and TTL, in the form that the portal's API and pages use. The
// fields that are empty or nil get a row's defaults.
type Service struct {
	URI        string  `json:"uri,omitempty"`
	Service    string  `json:"service"`
	Order      *uint16 `json:"order"`
	Preference *uint16 `json:"preference"`
	Role       string  `json:"role,omitempty"`

	// These fields describe a record that no URI makes. They have the escapes of a zone file.
	Flags       string `json:"flags,omitempty"`
	Regexp      string `json:"regexp,omitempty"`
	Replacement string `json:"replacement,omitempty"`
}

// Records returns the RDATA of the NAPTR records that a service makes for the subject.
func (s Subject) Records(service Service) ([]string, error) {
	row := Row{
		URIColumn:         TrimCell(service.URI),
		ServiceColumn:     TrimCell(service.Service),
		OrderColumn:       optionalCell(service.Order),
		PreferenceColumn:  optionalCell(service.Preference),
		RoleColumn:        service.Role,
		FlagsColumn:       service.Flags,
		RegexpColumn:      service.Regexp,
		ReplacementColumn: service.Replacement,
	}
	return row.Records(s.pattern())
}

func optionalCell(n *uint16) string {
	if n == nil {
		return ""
	}
	return strconv.Itoa(int(*n))
}

// Service describes one of the subject's NAPTR records. It is the inverse of Records.
func (s Subject) Service(r zone.Record) Service {
	naptr := r.NAPTR()
	service := Service{
		URI:        s.URIOf(r),
		Service:    zone.EscapeText(naptr.Service),
		Order:      &naptr.Order,
		Preference: &naptr.Preference,
		Role:       s.ID.Space().Role(naptr.Preference),
	}
	if service.URI == "" {
		service.Flags = zone.EscapeText(naptr.Flags)
		service.Regexp = RegexpCell(zone.EscapeText(naptr.Regexp))
		service.Replacement = naptr.Replacement
	}
	return service
}

// Package findings has the outcome of a lookup, in the JSON form that both the command and the portal's
// API give. [Of] makes it from a result of package ddds.
package findings

import (
	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/e164"
)

// Findings is what was found for one identifier.
type Findings struct {
	// Input is the identifier as it was typed. It is set only if there are many to tell apart.
	Input string `json:"input,omitempty"`
	// Name is the domain name that was asked for.
	Name     string    `json:"name"`
	Services []Service `json:"services"`
	Pointers []Pointer `json:"pointers,omitempty"`
	Error    string    `json:"error,omitempty"`

	ID e164.Identifier `json:"-"`
}

// Ranking is what services and pointers have in common: what they are for, and how good they are.
type Ranking struct {
	Service    string `json:"service"`
	Order      uint16 `json:"order"`
	Preference uint16 `json:"preference"`
	// Role is what the preference stands for, in a space that has roles.
	Role string `json:"role,omitempty"`
}

// Service is a ddds.Service, with its role.
type Service struct {
	URI string `json:"uri"`
	Ranking
}

// Pointer is a ddds.Pointer, with its role.
type Pointer struct {
	Flag   string `json:"flag"`
	Target string `json:"target"`
	Ranking
}

// Of returns the findings for an identifier, given its name and the result of looking that up.
func Of(id e164.Identifier, name string, result ddds.Result) Findings {
	// The services are never nil, for which JSON would have null.
	found := Findings{ID: id, Name: name, Services: []Service{}}
	for _, s := range result.Services {
		ranking := rankingOf(id.Space(), s.Service, s.Order, s.Preference)
		found.Services = append(found.Services, Service{URI: s.URI, Ranking: ranking})
	}
	for _, p := range result.Pointers {
		ranking := rankingOf(id.Space(), p.Service, p.Order, p.Preference)
		found.Pointers = append(found.Pointers, Pointer{Flag: p.Flag, Target: p.Target, Ranking: ranking})
	}
	return found
}

func rankingOf(space e164.Space, service string, order, preference uint16) Ranking {
	return Ranking{Service: service, Order: order, Preference: preference, Role: space.Role(preference)}
}

// Package findings is the outcome of a lookup, as the command and the API give it.
package findings

import (
	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/e164"
)

// Findings is what was found for one identifier.
type Findings struct {
	Input    string    `json:"input,omitempty"` // only for one of many
	Name     string    `json:"name"`
	Services []Service `json:"services"`
	Pointers []Pointer `json:"pointers,omitempty"`
	Error    string    `json:"error,omitempty"`

	ID e164.Identifier `json:"-"`
}

// Ranking is what services and pointers have in common.
type Ranking struct {
	Service    string `json:"service"`
	Order      uint16 `json:"order"`
	Preference uint16 `json:"preference"`
	Role       string `json:"role,omitempty"`
}

// Service is a ddds.Service.
type Service struct {
	URI string `json:"uri"`
	Ranking
}

// Pointer is a ddds.Pointer.
type Pointer struct {
	Flag   string `json:"flag"`
	Target string `json:"target"`
	Ranking
}

// Of takes an identifier, its name, and the result of looking that up.
func Of(id e164.Identifier, name string, result ddds.Result) Findings {
	f := Findings{ID: id, Name: name, Services: []Service{}}
	for _, s := range result.Services {
		f.Services = append(f.Services, Service{s.URI, Ranking{s.Service, s.Order, s.Preference, id.Space().Role(s.Preference)}})
	}
	for _, p := range result.Pointers {
		f.Pointers = append(f.Pointers, Pointer{p.Flag, p.Target, Ranking{p.Service, p.Order, p.Preference, id.Space().Role(p.Preference)}})
	}
	return f
}

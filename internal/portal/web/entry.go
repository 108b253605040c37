package web

import (
	"github.com/waypost-dns/waypost/internal/number/findings"
	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// An answeringEntry is the entry of a live zone that a lookup's services have come from.
type answeringEntry struct {
	// Subject is the number or its block. It is zero for a wildcard.
	Subject numplan.Subject `json:"identifier,omitzero"`
	Zone    string          `json:"zone"`
	Route   numplan.Route   `json:"route,omitempty"`
}

// entryOf returns the entry behind some findings, or nil if it is none of a live zone, or none of the actor's.
func (c *call) entryOf(found findings.Findings) *answeringEntry {
	if c.actor == nil || !c.actor.IsStaff() || len(found.Services)+len(found.Pointers) == 0 {
		return nil
	}
	number, err := c.Registrar.Number(*c.actor, numplan.Subject{ID: found.ID})
	switch {
	case err != nil:
		return nil
	case !number.Records.Empty():
		return &answeringEntry{Subject: number.Subject, Zone: number.Zone.ID, Route: number.Route()}
	case !number.Inherited.Records.Empty():
		return &answeringEntry{Subject: number.Inherited.Block, Zone: number.Zone.ID, Route: number.Inherited.Route}
	}
	return nil
}

// Package registrar is what the portal's pages and its API can do, and who may do it. It
// knows nothing of HTTP.
package registrar

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Registrar works on the zones of one server instance.
type Registrar struct {
	Accounts *accounts.Store
	// Validation is how long ownership holds unless a date is given. 0 is six months.
	Validation time.Duration
	Now        func() time.Time
	// Suffixes says where identifiers have their names. Set it before AddZone.
	Suffixes []contract.Suffix

	zones []*Zone
}

// Zone is a live zone with its name in the portal.
type Zone struct {
	contract.Zone
	// ID is the zone's name without the final dot, or @ for the root. If several zones
	// have that name, the later ones add ~ and their view, or a count.
	ID    string
	Trees numplan.Trees // empty if it holds no numbers
}

// AddZone ignores a zone whose store it has already.
func (r *Registrar) AddZone(added contract.Zone) {
	if slices.ContainsFunc(r.zones, func(z *Zone) bool { return z.Store == added.Store }) {
		return
	}
	name := cmp.Or(strings.TrimSuffix(added.Origin.String(), "."), "@")
	z := &Zone{Zone: added, ID: name, Trees: numplan.Trees{}}
	for n := 1; r.find(z.ID) != nil; n++ {
		z.ID = fmt.Sprintf("%s~%d", name, n)
		if n == 1 {
			z.ID = name + "~" + strings.ToLower(cmp.Or(added.View, "2"))
		}
	}
	for _, s := range append(slices.Clip(r.Suffixes), contract.Suffix{Space: e164.Phone, Tree: e164.DefaultSuffix}) {
		tree, err := zone.ParseName(s.Tree)
		if err == nil && z.Trees[s.Space] == "" && (tree.Within(z.Origin) || z.Origin.Within(tree)) {
			z.Trees[s.Space] = s.Tree
		}
	}
	r.zones = append(r.zones, z)
	slices.SortFunc(r.zones, func(a, b *Zone) int { return strings.Compare(a.ID, b.ID) })
}

func (r *Registrar) find(id string) *Zone {
	id = cmp.Or(strings.ToLower(strings.TrimSuffix(id, ".")), "@")
	if i := slices.IndexFunc(r.zones, func(z *Zone) bool { return z.ID == id }); i >= 0 {
		return r.zones[i]
	}
	return nil
}

// Actor is who asks for something, and how. The zero value may do anything.
type Actor struct {
	Who, From, Why string // for the history
	Scope          accounts.Scope
	// Holder is set for the holder of an account, who may only use that.
	Holder *accounts.Account
	Urgent bool
	// Key, unless it is empty, stands for the actor and an idempotency key. Request stands
	// for all that is asked.
	Key, Request accounts.Hash
}

// Unlimited reports whether the actor is the registrar, with no limit.
func (a Actor) Unlimited() bool { return a.Holder == nil && a.Scope == accounts.Scope{} }

// OwnsZones reports whether the actor may work on whole zones.
func (a Actor) OwnsZones() bool { return a.Holder == nil && a.Scope.Prefix == numplan.Subject{} }

func (a Actor) reachesZone(id string) bool { return a.Scope.Zone == "" || a.Scope.Zone == id }

func (a Actor) reaches(s numplan.Subject) bool {
	if a.Holder != nil {
		return s == a.Holder.Subject
	}
	return a.OwnsZones() || s.Within(a.Scope.Prefix)
}

// AllZones lists every zone, for the server's own work. A request must use Zones.
func (r *Registrar) AllZones() []*Zone { return slices.Clone(r.zones) }

// Zones lists those in which an actor may do anything at all.
func (r *Registrar) Zones(a Actor) []*Zone {
	return slices.DeleteFunc(slices.Clone(r.zones), func(z *Zone) bool { return !a.reachesZone(z.ID) })
}

// Zone returns a zone all of which is the actor's.
func (r *Registrar) Zone(a Actor, id string) (*Zone, error) {
	if !a.OwnsZones() {
		return nil, ErrScope
	}
	return r.reach(a, id)
}

func (r *Registrar) reach(a Actor, id string) (*Zone, error) {
	z := r.find(id)
	switch {
	case a.Scope.Zone != "" && (z == nil || !a.reachesZone(z.ID)):
		return nil, ErrScope
	case z == nil:
		return nil, Errorf(NotFound, "there is no zone %q", id)
	}
	return z, nil
}

// Narrow limits an actor to one zone, unless id is empty. That chooses between zones
// which could hold the same number.
func (r *Registrar) Narrow(a Actor, id string) (Actor, error) {
	if id == "" {
		return a, nil
	}
	z, err := r.reach(a, id)
	if err == nil {
		a.Scope.Zone = z.ID
	}
	return a, err
}

// Version returns the zone as it is now.
func (z *Zone) Version() (*authority.Version, error) {
	v, err := z.Current()
	if err != nil {
		return nil, Errorf(Unavailable, "%s: %v", z.ID, err)
	}
	return v, nil
}

package registrar

import (
	"cmp"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Zone is a live zone with its name in the portal.
type Zone struct {
	contract.Zone
	// ID is the zone's name without the final dot, or @ for the root. If several zones have that name,
	// the later ones add ~ and their view, or a count.
	ID string
	// Trees has the trees that reach into the zone. It is empty if the zone can hold no numbers.
	Trees numplan.Trees
}

// rootID is the ID of the root zone, whose name without its final dot would be empty.
const rootID = "@"

// Version returns the zone as it is now. It fails if there is no such version, as with a secondary that
// has no copy yet.
func (z *Zone) Version() (*authority.Version, error) {
	v, err := z.Current()
	if err != nil {
		return nil, Errorf(Unavailable, "%s: %v", z.ID, err)
	}
	return v, nil
}

// treesIn finds, for each space, the first tree that lies in a zone or contains it. For phone numbers,
// the public ENUM tree counts even if no suffix names it.
func (r *Registrar) treesIn(origin zone.Name) numplan.Trees {
	public := contract.Suffix{Space: e164.Phone, Tree: e164.DefaultSuffix}
	trees := numplan.Trees{}
	for _, suffix := range append(slices.Clip(r.Suffixes), public) {
		root, err := zone.ParseName(suffix.Tree)
		if err != nil || trees[suffix.Space] != "" {
			continue
		}
		if root.Within(origin) || origin.Within(root) {
			trees[suffix.Space] = suffix.Tree
		}
	}
	return trees
}

// findZone returns the zone with an ID, which may be in any case and have a final dot, or nil.
func (r *Registrar) findZone(id string) *Zone {
	id = cmp.Or(strings.ToLower(strings.TrimSuffix(id, ".")), rootID)
	return r.zoneList().byID[id]
}

// AllZones lists every zone, for the server's own work. A request must use Zones.
func (r *Registrar) AllZones() []*Zone {
	return slices.Clone(r.zoneList().all)
}

// Zones lists the zones in which an actor may do anything at all, by ID.
func (r *Registrar) Zones(a Actor) []*Zone {
	return slices.DeleteFunc(r.AllZones(), func(z *Zone) bool { return !a.reachesZone(z.ID) })
}

// Zone returns the zone with an ID, if the actor may read and change all of it.
func (r *Registrar) Zone(a Actor, id string) (*Zone, error) {
	if !a.OwnsZones() {
		return nil, ErrScope
	}
	return r.zoneInScope(a, id)
}

// zoneInScope returns the zone with an ID, if the actor reaches it. An actor who is limited to one zone
// does not learn which others exist.
func (r *Registrar) zoneInScope(a Actor, id string) (*Zone, error) {
	z := r.findZone(id)
	if z == nil && a.scope.Zone == "" {
		return nil, Errorf(NotFound, "there is no zone %q", id)
	}
	if z == nil || !a.reachesZone(z.ID) {
		return nil, ErrScope
	}
	return z, nil
}

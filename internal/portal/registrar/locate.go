package registrar

import (
	"slices"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// locate finds the best of the actor's zones for a subject, and the subject's name in it.
func (r *Registrar) locate(a Actor, s numplan.Subject) (*Zone, zone.Name, error) {
	if !a.reaches(s) {
		return nil, "", ErrScope
	}
	var (
		best          *Zone
		bestName      zone.Name
		inForeignZone bool
	)
	for _, z := range r.zoneList().withNumbers {
		name, fits := z.nameOf(s)
		if !fits {
			continue
		}
		if !a.reachesZone(z.ID) {
			inForeignZone = true
			continue
		}
		if best == nil || z.isBetterThan(best) {
			best = z
			bestName = name
		}
	}

	switch {
	case best != nil && r.isServedByOthers(a, best, bestName):
		return nil, "", ErrScope
	case best != nil:
		return best, bestName, nil
	case inForeignZone:
		return nil, "", ErrScope
	default:
		return nil, "", Errorf(Outside, "%s is in none of this server's live zones", s)
	}
}

// isServedByOthers reports whether the queries for a name of a zone go to a zone inside it, which is not
// the actor's.
func (r *Registrar) isServedByOthers(a Actor, z *Zone, name zone.Name) bool {
	if a.scope.Zone == "" || a.isNarrowed {
		return false
	}
	byOrigin := r.zoneList().byOrigin
	for above := name; len(above) > len(z.Origin); above = above.Parent() {
		isInSameView := func(inner *Zone) bool { return inner.View == "" || z.View == "" || inner.View == z.View }
		if slices.ContainsFunc(byOrigin[above], isInSameView) {
			return true
		}
	}
	return false
}

// isBetterThan reports whether the zone is preferred to another that can hold the same subject. It is
// if it lies inside the other. Of two with one name, it is if it can be changed and the other cannot.
func (z *Zone) isBetterThan(other *Zone) bool {
	if z.Origin != other.Origin {
		return z.Origin.Within(other.Origin)
	}
	return other.Secondary && !z.Secondary
}

// nameOf returns the name of a subject, and reports whether that is in the zone.
func (z *Zone) nameOf(s numplan.Subject) (zone.Name, bool) {
	if z.Trees[s.ID.Space()] == "" {
		return "", false
	}
	name, err := z.Trees.Name(s.ID, s.Block)
	return name, err == nil && name.Within(z.Origin)
}

// subtreeOf returns the name at and below which the zone has the numbers of a block, and reports
// whether it can have any. The zero block stands for all numbers.
func (z *Zone) subtreeOf(block numplan.Subject) (top zone.Name, ok bool) {
	if block.IsZero() {
		return z.Origin, len(z.Trees) > 0
	}
	if z.Trees[block.ID.Space()] == "" {
		return "", false
	}
	name, err := z.Trees.Name(block.ID, false)
	if err != nil {
		return "", false
	}
	if z.Origin.Within(name) {
		return z.Origin, true
	}
	return name, name.Within(z.Origin)
}

// checkCanServe returns an error if a version of the zone would not answer with records that are stored
// at a subject's name.
func (z *Zone) checkCanServe(version *zone.Snapshot, s numplan.Subject, name zone.Name) error {
	if err := z.checkHasBlocks(s); err != nil {
		return err
	}
	if err := numplan.CheckPlace(version, s.ID, name); err != nil {
		return invalid(err)
	}
	return nil
}

// checkHasBlocks returns an error for a block in a zone that derives no wildcards from it.
func (z *Zone) checkHasBlocks(s numplan.Subject) error {
	if s.Block && !z.Blocks {
		return Errorf(Invalid, "%s has no blocks; that needs blocks in its enum stanza", z.ID)
	}
	return nil
}

package numindex

import (
	"encoding/binary"
	"iter"

	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// routeKind is the kind of the pattern under which a Builder collects the services of a route.
const routeKind = numplan.Range + 1

// An entry that names a route has a reference in the place of an answer: a TTL, a record of no bytes,
// which no real answer has, and then the route's index.
const (
	referenceMark       = "\x00\x00"
	referenceMarkOffset = 4
	routeIndexOffset    = referenceMarkOffset + len(referenceMark)
)

// A route is one that the plan defines or names. Its answer is empty if the plan only names it.
type route struct {
	name   numplan.Route
	answer extent
}

// routeNames numbers the routes that a Builder has met.
type routeNames struct {
	names   []numplan.Route
	indexOf map[string]uint32 // By Route.Key.
}

// index returns the number of a route, and gives it one if it is new.
func (r *routeNames) index(name numplan.Route) uint32 {
	key := name.Key()
	i, known := r.indexOf[key]
	if !known {
		if r.indexOf == nil {
			r.indexOf = make(map[string]uint32)
		}
		i = uint32(len(r.names))
		r.indexOf[key] = i
		r.names = append(r.names, name)
	}
	return i
}

func (r *routeNames) pattern(name numplan.Route) pattern {
	return pattern{kind: routeKind, low: key{low: uint64(r.index(name))}}
}

// undefined returns all the routes, as yet without answers.
func (r *routeNames) undefined() []route {
	routes := make([]route, len(r.names))
	for i, name := range r.names {
		routes[i].name = name
	}
	return routes
}

// routeNamedBy returns the route that a stored answer refers to, or nil if it has services of its own.
func (x *Index) routeNamedBy(stored numplan.Answer) *route {
	if len(stored) <= routeIndexOffset || stored[referenceMarkOffset:routeIndexOffset] != referenceMark {
		return nil
	}
	return &x.routes[binary.BigEndian.Uint32([]byte(stored[routeIndexOffset:]))]
}

// Routes yields the routes that the plan defines, with their services.
func (x *Index) Routes() iter.Seq2[numplan.Route, numplan.Answer] {
	return func(yield func(numplan.Route, numplan.Answer) bool) {
		for _, r := range x.routes {
			if r.answer != (extent{}) && !yield(r.name, x.storedAt(r.answer)) {
				return
			}
		}
	}
}

package registrar

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/livezone"
	"github.com/waypost-dns/waypost/internal/zone"
)

// A directory knows where the registrar's zones come from. Some come and go, so it lists them anew
// whenever it is asked after a change.
type directory struct {
	mu sync.Mutex
	// sources is in the order of the Corefile, which decides the IDs.
	sources []source
	// list is nil until it is needed.
	list     *zoneList
	revision uint64
}

// A source is a set of zones or, if that is nil, one zone.
type source struct {
	set  *livezone.Set
	zone contract.Zone
}

// A zoneList is the zones at one moment. It never changes once it is complete.
type zoneList struct {
	// all and withNumbers are sorted by ID.
	all         []*Zone
	withNumbers []*Zone
	byID        map[string]*Zone
	byOrigin    map[zone.Name][]*Zone
	byStore     map[contract.Store]*Zone
}

// AddZone puts a zone under the registrar's care. One whose store it has already is left out, as happens
// when server blocks share a zone.
func (r *Registrar) AddZone(added contract.Zone) { r.directory.add(source{zone: added}) }

// AddSet is AddZone for all the zones that a set has, now or later.
func (r *Registrar) AddSet(set *livezone.Set) { r.directory.add(source{set: set}) }

func (d *directory) add(s source) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.sources = append(d.sources, s)
	d.list = nil
}

// zoneList returns the zones as they are now.
func (r *Registrar) zoneList() *zoneList {
	d := &r.directory
	d.mu.Lock()
	defer d.mu.Unlock()

	var revision uint64
	for _, s := range d.sources {
		if s.set != nil {
			revision += s.set.Revision()
		}
	}
	if d.list == nil || revision != d.revision {
		d.list = r.listZones(d.sources)
		d.revision = revision
	}
	return d.list
}

func (r *Registrar) listZones(sources []source) *zoneList {
	list := &zoneList{
		byID:     make(map[string]*Zone),
		byOrigin: make(map[zone.Name][]*Zone),
		byStore:  make(map[contract.Store]*Zone),
	}
	var setsOfMany []*livezone.Set
	for _, s := range sources {
		if s.set == nil {
			r.addTo(list, s.zone, false)
			continue
		}
		for member := range s.set.Members() {
			// A token is for an ID, so that must not change when an earlier view gets a zone of this name.
			mayHaveIt := func(earlier *livezone.Set) bool {
				return earlier.View() != s.set.View() && member.Origin().Within(earlier.Origin)
			}
			r.addTo(list, contract.ZoneOf(s.set, member), slices.ContainsFunc(setsOfMany, mayHaveIt))
		}
		if s.set.HasMany() {
			setsOfMany = append(setsOfMany, s.set)
		}
	}

	slices.SortFunc(list.all, func(a, b *Zone) int { return strings.Compare(a.ID, b.ID) })
	for _, z := range list.all {
		if len(z.Trees) > 0 {
			list.withNumbers = append(list.withNumbers, z)
		}
	}
	return list
}

// addTo gives a zone an ID that is not in use. That is its bare name, unless that is taken or reserved.
func (r *Registrar) addTo(list *zoneList, added contract.Zone, nameIsReserved bool) {
	if list.byStore[added.Store] != nil {
		return
	}
	name := bareID(added.Origin)
	id := name
	if nameIsReserved || list.byID[id] != nil {
		id = name + "~" + strings.ToLower(cmp.Or(added.View, "2"))
	}
	for count := 2; list.byID[id] != nil; count++ {
		id = fmt.Sprintf("%s~%d", name, count)
	}

	z := &Zone{Zone: added, ID: id, Trees: r.treesIn(added.Origin)}
	list.all = append(list.all, z)
	list.byID[id] = z
	list.byOrigin[z.Origin] = append(list.byOrigin[z.Origin], z)
	list.byStore[added.Store] = z
}

func bareID(origin zone.Name) string { return cmp.Or(strings.TrimSuffix(origin.String(), "."), rootID) }

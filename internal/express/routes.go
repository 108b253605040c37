package express

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/coredns/coredns/plugin/pkg/edns"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/express/wire"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Routes has a route for each zone of a listener.
type Routes struct {
	// Obstacles has a line for the log about each zone that has plugins which could answer directly, but
	// cannot use them all.
	Obstacles []string

	zones map[zone.Name]*route
	// hasZoneOfLength spares the map a look for most of a name's ancestors.
	hasZoneOfLength [maxNameBytes + 1]bool
	harmlessOptions wire.Options
	takesUpdates    bool
}

// NewRoutes works out the routes of some blocks, whose plugins must have started. The blocks come in the
// Corefile's order. Label is the server's name in metrics.
func NewRoutes(label string, blocks []*Block) *Routes {
	r := &Routes{zones: make(map[zone.Name]*route)}
	for _, code := range []uint16{dns.EDNS0NSID, dns.EDNS0SUBNET, dns.EDNS0COOKIE, dns.EDNS0PADDING} {
		// CoreDNS sends an option back if it, or some plugin, has declared support for it.
		r.harmlessOptions[code] = !edns.SupportedOption(code)
	}
	for _, block := range blocks {
		r.add(label, block)
	}
	return r
}

func (r *Routes) add(label string, block *Block) {
	name, err := zone.ParseName(block.Zone)
	if err != nil {
		return
	}
	own, obstacle := newRoute(label, block, name)
	r.takesUpdates = r.takesUpdates || own.takesUpdates
	if block.Handler("nsid") != nil {
		r.harmlessOptions[dns.EDNS0NSID] = false
	}

	if earlier := r.zones[name]; earlier == nil {
		r.zones[name] = own
		r.hasZoneOfLength[len(name)] = true
	} else {
		// A zone can be in two blocks only if the earlier has a view. Which of them a request is for is
		// not known here, so the route must do for both.
		earlier.datagramSize = min(earlier.datagramSize, own.datagramSize)
		earlier.takesUpdates = earlier.takesUpdates || own.takesUpdates
		if own.answerers != nil {
			obstacle = cmp.Or(obstacle, "the view of another block")
		}
	}
	if obstacle == "" {
		return
	}

	line := fmt.Sprintf("Queries for %s take the ordinary chain, because %s must see them", block.Zone, obstacle)
	if !slices.Contains(r.Obstacles, line) {
		r.Obstacles = append(r.Obstacles, line)
	}
}

// closest returns the route of the closest zone above a name, as CoreDNS's server would choose it, or nil.
func (r *Routes) closest(name zone.Name) *route {
	var lowerCase [maxNameBytes]byte
	for ; ; name = name.Parent() {
		if r.hasZoneOfLength[len(name)] {
			if found := r.zones[zone.Name(name.AppendLower(lowerCase[:0]))]; found != nil {
				return found
			}
		}
		if name == zone.Root {
			return nil
		}
	}
}

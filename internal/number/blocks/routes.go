package blocks

import (
	"fmt"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// checkRoutes returns an error if some changes leave an entry with a route that does not exist.
func checkRoutes(txn *zone.Txn, changes []zone.NameChange) error {
	origin := txn.Base().Origin()
	routes := numplan.RoutesName(origin)
	deleted := make(map[zone.Name]bool)
	for _, change := range changes {
		alias := change.To.Get(dns.TypeCNAME)
		if numplan.LeadsToRoute(alias, origin) && alias != change.From.Get(dns.TypeCNAME) {
			target := zone.Name(alias.First().Data)
			if txn.Get(target, dns.TypeNAPTR).Empty() && txn.Get(target, dns.TypeCNAME).Empty() {
				return &Error{Owner: change.Owner, Err: fmt.Errorf("the route %s has no NAPTR records", target)}
			}
		}
		isDeletion := numplan.AnswerAt(change.To).Empty() && !numplan.AnswerAt(change.From).Empty()
		if isDeletion && change.Owner.Within(routes) {
			deleted[change.Owner] = true
		}
	}
	if len(deleted) == 0 {
		return nil
	}

	// Nothing says which entries name a route, but routes are seldom deleted.
	for node := range txn.Snapshot().Nodes() {
		alias := node.Get(dns.TypeCNAME)
		if alias.Empty() {
			continue
		}
		if target := zone.Name(alias.First().Data).Lower(); deleted[target] {
			return &Error{Owner: target, Err: fmt.Errorf("the route cannot be deleted while %s names it", node.Owner)}
		}
	}
	return nil
}

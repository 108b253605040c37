package registrar

import (
	"slices"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/number/safeuri"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Inheritance is the services that a number or a block has from elsewhere, since it has none of its own.
type Inheritance struct {
	// Block is where they come from. It is zero if that is the subject's own route, or a wildcard.
	Block numplan.Subject
	// Route is the route that the subject or that block names, if it names one.
	Route numplan.Route
	// Records has them as the subject's own would be. It is empty if it inherits nothing.
	Records zone.RRset
}

// inheritanceOf finds what a number has from elsewhere in a version of its zone.
func (n Number) inheritanceOf(v *zone.Snapshot) Inheritance {
	if !n.NAPTRs().Empty() {
		return Inheritance{}
	}
	var from Inheritance
	source := n.Records
	asked := n.Records.Owner
	if n.Block {
		asked = asked.Parent()
	}
	if source.Empty() && n.Zone.Blocks {
		source = blocks.Covering(v, asked)
		if !source.Empty() {
			from.Block, _ = n.Zone.Trees.Find(source.Owner)
		}
	}
	from.Route = numplan.RouteOf(source, n.Zone.Origin)

	// A block has no name that is ever asked for, so its source is asked in its place.
	if n.Block {
		if source.Empty() {
			return Inheritance{}
		}
		asked = source.Owner
	}
	var result zone.Result
	v.Lookup(zone.Question{Name: asked, Type: dns.TypeNAPTR}, &result)
	at := slices.IndexFunc(result.Answer, func(set zone.RRset) bool { return set.Type == dns.TypeNAPTR })
	if at < 0 {
		return Inheritance{}
	}

	from.Records = zone.RRset{Owner: n.Records.Owner, Type: dns.TypeNAPTR, TTL: result.Answer[at].TTL}
	for record := range result.Answer[at].Records() {
		from.Records = from.Records.With(n.adopt(record))
	}
	return from
}

// adopt returns the data with which a record for any number gives this subject the same service.
func (n Number) adopt(record zone.Record) string {
	service := numplan.AnyNumber.Service(record)
	isSafe := safeuri.CheckRule(ddds.Rule(record.NAPTR())) == nil
	if n.Block || service.URI == "" || !isSafe {
		return record.Data
	}
	service.Role = ""
	made, err := n.Subject.Records(service)
	if err != nil || len(made) != 1 {
		return record.Data
	}
	return made[0]
}

// has reports whether a record is among the inherited ones.
func (from *Inheritance) has(record zone.Record) bool {
	_, found := from.Records.Find(record.Data)
	return found
}

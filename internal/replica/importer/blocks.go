package importer

import (
	"context"
	"slices"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// BlocksWork asks the server, after Send, for a wildcard that it should have derived: that of the table's
// first block, or else the one beside a number that is new in a block of the zone. It reports true if there
// is no such wildcard, or if the server cannot be asked.
func (p *Plan) BlocksWork(ctx context.Context) bool {
	name, found := p.FirstBlock()
	if !found {
		name, found = p.shortestNumberInBlock()
	}
	if !found {
		return true
	}
	wildcard := "*." + name.Parent().String()
	reply, err := p.Server.Exchange(ctx, "tcp", new(dns.Msg).SetQuestion(wildcard, dns.TypeNAPTR))
	return err != nil || len(reply.Answer) > 0
}

// shortestNumberInBlock returns the name of a new number for which a block has answered so far. No shorter
// one is new, so the block still reaches its neighbours.
func (p *Plan) shortestNumberInBlock() (zone.Name, bool) {
	if p.current == nil || p.Deleted > 0 || len(blocks.IndexOf(p.current)) == 0 {
		return "", false
	}
	var result zone.Result
	for _, step := range slices.Backward(p.Steps()) {
		for c := range step.Changes {
			if c.Route != "" || !c.Old.Empty() || c.New.Owner == p.current.Origin() {
				continue
			}
			p.current.Lookup(zone.Question{Name: c.New.Owner, Type: dns.TypeNAPTR}, &result)
			if len(result.Answer) > 0 && p.hasBlockAbove(c.New.Owner) {
				return c.New.Owner, true
			}
		}
	}
	return "", false
}

func (p *Plan) hasBlockAbove(name zone.Name) bool {
	for name != p.current.Origin() {
		name = name.Parent()
		if !numplan.AnswerAt(p.current.Node(numplan.WireBlockLabel + name)).Empty() {
			return true
		}
	}
	return false
}

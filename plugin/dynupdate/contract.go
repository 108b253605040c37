package dynupdate

import (
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/livezone"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/zone"
)

var (
	_ contract.ZoneServer = (*handler)(nil)
	_ contract.Answerer   = (*handler)(nil)
	_ contract.Bypassable = (*tsigFront)(nil)
	_ contract.Bypassable = (*transferFront)(nil)
)

// ZoneOrigin implements contract.ZoneServer.
func (h *handler) ZoneOrigin() zone.Name { return h.config.Origin }

// Zones implements contract.ZoneServer.
func (h *handler) Zones() *livezone.Set { return h.zones }

// AnswerDirectly implements contract.Answerer.
func (h *handler) AnswerDirectly(q *contract.Query, result *zone.Result) contract.Verdict {
	member := h.zones.Find(q.Name)
	if member == nil {
		if h.refusesUnknown && q.Name.Within(h.config.Origin) {
			return contract.NeedsChain
		}
		return contract.PassOn
	}
	version, err := member.Current()
	mayBeForParent := q.Type == dns.TypeDS && len(q.Name) == len(member.Origin())
	if err != nil || mayBeForParent || member.IsCatalog() || asksForReadiness(member, q.Name) {
		return contract.NeedsChain
	}
	version.Lookup(q.Question, result)
	// Only the chain can follow an alias out of the zone.
	if result.ExternalTarget != "" && q.RecursionDesired {
		return contract.NeedsChain
	}
	return contract.Answered
}

// numberRules returns what the block's enum plugin asks of a zone, or nil.
func (h *handler) numberRules(origin zone.Name) *blocks.Rules {
	if h.numbering == nil {
		return nil
	}
	return h.numbering.NumberRules(origin)
}

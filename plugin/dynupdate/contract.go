package dynupdate

import (
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/host/instance"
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

// Holds implements contract.ZoneServer.
func (h *handler) Holds(name zone.Name) bool { return name.Within(h.config.Origin) }

// LiveZone implements contract.ZoneServer.
func (h *handler) LiveZone() contract.Zone {
	z := contract.Zone{
		Store:     h.zone,
		Origin:    h.config.Origin.Lower(),
		View:      h.block.ViewName,
		Database:  h.config.Database,
		Limits:    h.config.Limits,
		Secondary: h.config.IsSecondary(),
		Signs:     h.config.Signing != nil,
		Blocks:    h.zone.HasBlocks(),
		Etcd:      h.config.Etcd,
	}
	if z.Signs {
		z.KeyDir = h.config.Signing.Dir
	}
	for _, secondary := range h.secondaries(h.config.Name) {
		z.Secondaries = append(z.Secondaries, secondary.Address)
	}
	return z
}

// AnswerDirectly implements contract.Answerer.
func (h *handler) AnswerDirectly(q *contract.Query, result *zone.Result) contract.Verdict {
	if !q.Name.Within(h.config.Origin) {
		return contract.PassOn
	}
	version, err := h.zone.Current()
	mayBeForParent := q.Type == dns.TypeDS && len(q.Name) == len(h.config.Origin)
	if err != nil || mayBeForParent || h.asksForReadiness(q.Name) {
		return contract.NeedsChain
	}
	version.Lookup(q.Question, result)
	// Only the chain can follow an alias out of the zone.
	if result.ExternalTarget != "" && q.RecursionDesired {
		return contract.NeedsChain
	}
	return contract.Answered
}

// numberRules returns what the block's enum plugin asks of the zone, or nil.
func (h *handler) numberRules() *blocks.Rules {
	if numbering, ok := instance.Find[contract.Numbering](h.block); ok {
		return numbering.NumberRules(h.config.Origin)
	}
	return nil
}

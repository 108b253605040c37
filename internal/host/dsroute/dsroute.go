// Package dsroute gives each DS query to the block of the right zone.
//
// A DS lies in the zone above its name (RFC 4035, section 3.1.4.1). CoreDNS gives such a query to the
// last block that fits it: the outermost one, and of several views the last. So each block gets a filter
// here, which lets a DS query pass only if that block is the closest parent in the client's view.
package dsroute

import (
	"context"
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/host/instance"
	"github.com/waypost-dns/waypost/internal/host/internals"
	"github.com/waypost-dns/waypost/internal/zone"
)

// firstSource is the first directive in the chain that has data to answer from.
const firstSource = "template"

// Install has the filters added to all blocks when the instance starts. They must come that late, since
// CoreDNS would let two blocks with filters serve the same zone. Call it once for an instance.
func Install(c *caddy.Controller) {
	c.OnStartup(func() error {
		views := make(viewFilters)
		for _, block := range internals.AllConfigs(c) {
			views[block] = block.FilterFuncs
			isForBlock := func(ctx context.Context, state *request.Request) bool {
				return !isDSQuery(state.Req) || views.chooses(ctx, state, block)
			}
			block.FilterFuncs = append(slices.Clip(block.FilterFuncs), isForBlock)
		}
		return nil
	})
}

func isDSQuery(r *dns.Msg) bool {
	return r.Question[0].Qtype == dns.TypeDS && r.Opcode == dns.OpcodeQuery
}

// A blockList is the blocks of one zone on a listener, in the Corefile's order.
type blockList = []*dnsserver.Config

// viewFilters has the filters that each block had before Install.
type viewFilters map[*dnsserver.Config][]dnsserver.FilterFunc

// chooses reports whether a block is the one to answer a DS query.
func (v viewFilters) chooses(ctx context.Context, state *request.Request, block *dnsserver.Config) bool {
	server, hasServer := ctx.Value(dnsserver.Key{}).(*dnsserver.Server)
	name, err := zone.ParseName(state.Name())
	if !hasServer || err != nil || name == zone.Root {
		return true
	}
	blocks := internals.ConfigsByZone(server)

	child := v.firstInView(ctx, state, blocks[state.Name()])
	for above := name.Parent(); ; above = above.Parent() {
		parent := v.firstInView(ctx, state, blocks[above.String()])
		if parent != nil && (child == nil || canAnswer(parent, name.Parent())) {
			return block == parent
		}
		if above == zone.Root {
			// With no parent here, the child says that it has no DS.
			return block == child
		}
	}
}

// firstInView returns the one of a zone's blocks that CoreDNS gives the client's other queries to, or nil.
func (v viewFilters) firstInView(ctx context.Context, state *request.Request, all blockList) *dnsserver.Config {
	for _, block := range all {
		if collector, ok := block.Handler("metadata").(dnsserver.MetadataCollector); ok {
			ctx = collector.Collect(ctx, *state)
		}
		refuses := func(filter dnsserver.FilterFunc) bool { return !filter(ctx, state) }
		if !slices.ContainsFunc(v[block], refuses) {
			return block
		}
	}
	return nil
}

// canAnswer reports whether a block has something to say about a name. One that is there only for its
// health checks, or only for other zones, has not.
func canAnswer(block *dnsserver.Config, name zone.Name) bool {
	if server, ok := instance.Find[contract.ZoneServer](block); ok && server.Zones().Find(name) != nil {
		return true
	}
	if numbering, ok := instance.Find[contract.Numbering](block); ok {
		hasName := func(suffix contract.Suffix) bool { return dns.IsSubDomain(suffix.Tree, name.String()) }
		if slices.ContainsFunc(numbering.Suffixes(), hasName) {
			return true
		}
	}
	return instance.HasDataFrom(block, firstSource)
}

// IsForLaterPlugin reports whether the DS of a live zone, whose parent is no live zone of its block, is
// for a later plugin of that block to answer. It is if that plugin also gets the parent's queries.
// BlockZones has the zones that the block is for.
func IsForLaterPlugin(block *dnsserver.Config, blockZones plugin.Zones, apex zone.Name) bool {
	return blockZones.Matches(apex.Parent().Lower().String()) != "" && instance.HasDataFrom(block, "dynupdate")
}

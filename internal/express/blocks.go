package express

import (
	"slices"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/acl"

	"github.com/waypost-dns/waypost/internal/host/internals"
)

// Block is one zone of a server block.
type Block struct {
	*dnsserver.Config
	// chain has a handler for each of the Config's plugins.
	chain []plugin.Handler
	// hasView is set if the block is for some clients only.
	hasView bool
	// acl is nil for a block without that plugin.
	acl *aclGate
}

// Blocks is the blocks of one server instance. The zero value is ready for use.
type Blocks struct {
	byConfig map[*dnsserver.Config]*Block
	// passes is shared by all acl plugins, and nil until one is found.
	passes *passMemo
}

// Of returns the Block of each Config. Call it before the plugins start, since they may add filters that
// are no views. It links the plugins anew, so a server must be made for the Configs afterwards.
func (b *Blocks) Of(configs []*dnsserver.Config) []*Block {
	if b.byConfig == nil {
		b.byConfig = make(map[*dnsserver.Config]*Block)
	}
	var blocks []*Block
	for _, config := range configs {
		if b.byConfig[config] == nil {
			b.byConfig[config] = b.newBlock(config)
		}
		blocks = append(blocks, b.byConfig[config])
	}
	return blocks
}

func (b *Blocks) newBlock(config *dnsserver.Config) *Block {
	block := &Block{Config: config, chain: internals.Chain(config), hasView: len(config.FilterFuncs) > 0}
	for i, handler := range block.chain {
		rules, isACL := handler.(acl.ACL)
		if !isACL {
			continue
		}
		if b.passes == nil {
			b.passes = newMemo[aclCase, struct{}](rememberedPasses)
		}
		block.acl = newACLGate(rules, b.passes)
		// The zones of a block share one list of plugins, and each gets its own witness.
		config.Plugin = slices.Insert(slices.Clone(config.Plugin), i+1, block.acl.newWitness)
		block.chain = internals.Chain(config)
		break
	}
	return block
}

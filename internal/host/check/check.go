// Package check reads a Corefile as a start would, but binds and writes nothing, and goes on after a fault.
//
// CoreDNS stops at the first fault, and only as part of a start. So this sets up the plugins itself, in the
// same order. It runs no startup callback. Our plugins ask [instance.IsCheck] whether that is so, and hand in
// what they would find later through [instance.OnCheck].
package check

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/caddy/caddyfile"
	"github.com/coredns/coredns/core/dnsserver"

	"github.com/waypost-dns/waypost/internal/host/instance"
)

const serverType = "dns"

// Corefile returns every fault that it finds in a Corefile, and in the files which that names.
func Corefile(path string) []error {
	text, err := os.ReadFile(path)
	if err != nil {
		return []error{err}
	}
	blocks, err := caddyfile.Parse(path, bytes.NewReader(text), nil)
	if err != nil {
		return []error{err}
	}

	// This is the only way to get a controller whose instance is never started.
	first := caddy.NewTestController(serverType, "")
	laterFaults := instance.MarkAsCheck(first)
	blocks, err = first.Context().InspectServerBlocks(path, blocks)
	if err != nil {
		return []error{err}
	}

	faults := findUnknownDirectives(blocks)
	for _, directive := range dnsserver.Directives {
		for i, block := range blocks {
			if err := setUp(*first, path, directive, i, block); err != nil {
				faults = append(faults, err)
			}
		}
	}
	if _, err := first.Context().MakeServers(); err != nil {
		return append(faults, err)
	}
	return append(faults, laterFaults()...)
}

func findUnknownDirectives(blocks []caddyfile.ServerBlock) []error {
	var faults []error
	for _, block := range blocks {
		for _, name := range slices.Sorted(maps.Keys(block.Tokens)) {
			if !slices.Contains(dnsserver.Directives, name) {
				token := block.Tokens[name][0]
				faults = append(faults, fmt.Errorf("%s:%d: there is no plugin %q", token.File, token.Line, name))
			}
		}
	}
	return faults
}

// setUp has a plugin read its stanzas in a block, if that has any.
func setUp(c caddy.Controller, path, directive string, index int, block caddyfile.ServerBlock) error {
	tokens, isUsed := block.Tokens[directive]
	if !isUsed || len(block.Keys) == 0 {
		return nil
	}
	if err := findBadKeyFile(path, block); directive == "tsig" && err != nil {
		return err
	}
	setup, err := caddy.DirectiveAction(serverType, directive)
	if err != nil {
		return fmt.Errorf("%s:%d: %w", tokens[0].File, tokens[0].Line, err)
	}
	c.Dispenser = caddyfile.NewDispenserTokens(path, tokens)
	c.Key = block.Keys[0]
	c.ServerBlockKeys = block.Keys
	c.ServerBlockIndex = index
	c.ServerBlockKeyIndex = 0
	c.OncePerServerBlock = func(work func() error) error { return work() }
	return setup(&c)
}

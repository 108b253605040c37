package check

import (
	"bytes"
	"fmt"
	"os"

	"github.com/coredns/caddy"
	"github.com/coredns/caddy/caddyfile"

	"github.com/waypost-dns/waypost/internal/host/internals"
)

// KeyFiles has every start and reload fail with the cause if a key file is missing, or is none. The tsig plugin
// would say only that its arguments are wrong. Call it once, as the program starts.
func KeyFiles() {
	// The callback of the first directive runs whether or not the Corefile has that.
	caddy.RegisterParsingCallback(serverType, "root", func(caddy.Context) error {
		starting := internals.Newest()
		if starting == nil {
			return nil
		}
		input := starting.Caddyfile()
		// CoreDNS has just parsed the same text.
		blocks, _ := caddyfile.Parse(input.Path(), bytes.NewReader(input.Body()), nil)
		for _, block := range blocks {
			if err := findBadKeyFile(input.Path(), block); err != nil {
				return err
			}
		}
		return nil
	})
}

func findBadKeyFile(path string, block caddyfile.ServerBlock) error {
	d := caddyfile.NewDispenserTokens(path, block.Tokens["tsig"])
	for d.Next() {
		if d.Val() != "secrets" || !d.NextArg() {
			continue
		}
		content, err := os.ReadFile(d.Val())
		if err != nil {
			return fmt.Errorf("plugin/tsig: %s:%d: %w; a path here starts at the working directory, "+
				"and waypost keygen makes a key", d.File(), d.Line(), err)
		}
		// This is how the tsig plugin reads the file.
		words := caddyfile.NewDispenser(d.Val(), bytes.NewReader(content))
		if words.Next() && words.Val() != "key" {
			return fmt.Errorf(`plugin/tsig: %s:%d: %s does not start with key "NAME" {, and may have no // comments; `+
				"waypost keygen makes such a file", d.File(), d.Line(), d.Val())
		}
	}
	return nil
}

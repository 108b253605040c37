package wire

import (
	"context"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Verdict is what a Source has made of a query.
type Verdict uint8

// The verdicts.
const (
	Answered Verdict = iota
	Next             // the plugin would pass it on as it is
	Chain            // it needs the ordinary way
)

// Source is a plugin that can answer outside the chain, just as it would inside.
type Source interface {
	// Direct must not block, nor keep anything of the query.
	Direct(*Query, *zone.Result) Verdict
}

// Bypassable is a plugin that does nothing with a plain query.
type Bypassable interface{ Bypassable() }

type requestKey struct{}

// WithRequest notes the bytes of a request as they came, which the ordinary listeners do not.
func WithRequest(ctx context.Context, message []byte) context.Context {
	return context.WithValue(ctx, requestKey{}, message)
}

// Request returns those bytes, or nil. They are not whole any more if the request has a TSIG.
func Request(ctx context.Context) []byte {
	message, _ := ctx.Value(requestKey{}).([]byte)
	return message
}

package contract

import (
	"context"
	"strings"
	"unsafe"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Answerer is a plugin that can answer a plain query outside CoreDNS's chain, just as it would inside.
type Answerer interface {
	// AnswerDirectly fills in the result if its verdict is Answered. It must not block, nor keep
	// anything of the query.
	AnswerDirectly(*Query, *zone.Result) Verdict
}

// Bypassable is a handler that does nothing with a plain query, so that it may be skipped.
type Bypassable interface {
	// Bypassable only marks the type. It is never called.
	Bypassable()
}

// Selective is a handler that acts on some plain queries only, and may be skipped for the others.
type Selective interface {
	// Ignores reports whether the handler would do nothing to a query, nor to any reply to it.
	Ignores(*Query) bool
}

// Verdict is what an Answerer has made of a query.
type Verdict uint8

const (
	// Answered means that the result has the reply.
	Answered Verdict = iota
	// PassOn means that the plugin would give the query to the next one, as it is.
	PassOn
	// NeedsChain means that the query must take the ordinary way.
	NeedsChain
)

// maxNameBytes is the most that a name has on the wire.
const maxNameBytes = 255

// Query is a plain query: one question of class IN, with nothing but EDNS beside it.
type Query struct {
	zone.Question
	RecursionDesired bool
	// Tally may be set by the Answerer that answers. It is increased if that answer is the one to be sent,
	// since a query that takes the chain after all is counted there.
	Tally interface{ Inc() }

	text [maxNameBytes]byte // The memory of NameText's result.
}

// NameText returns the name in lower case with its final dot. It reports false for the root, and for a
// name that may need an escape. It allocates nothing, so the text is valid only until the next call.
func (q *Query) NameText() (string, bool) {
	// Without the first length, the wire form has each further length just where the text has a dot.
	text := q.Name[1:].AppendLower(q.text[:0])
	nextDot := int(q.Name[0])
	for i, c := range text {
		if i == nextDot {
			text[i] = '.'
			nextDot += 1 + int(q.Name[i+1])
		} else if !needsNoEscape[c] {
			return "", false
		}
	}
	return unsafe.String(unsafe.SliceData(text), len(text)), len(text) > 0
}

var needsNoEscape = func() (table [256]bool) {
	for _, c := range "abcdefghijklmnopqrstuvwxyz0123456789-_*+" {
		table[c] = true
	}
	return table
}()

type patternKey struct{}

// WithPatternNote returns a context in which NotePattern writes to a place.
func WithPatternNote(ctx context.Context, place *zone.Name) context.Context {
	return context.WithValue(ctx, patternKey{}, place)
}

// NotePattern tells the listener the zone.Result.Pattern of the reply that is about to be written, for its
// rate limit. Only a request's first pattern counts.
func NotePattern(ctx context.Context, pattern zone.Name) {
	if pattern == "" {
		return
	}
	if place, isWanted := ctx.Value(patternKey{}).(*zone.Name); isWanted && *place == "" {
		*place = zone.Name(strings.Clone(string(pattern)))
	}
}

type rawRequestKey struct{}

// WithRawRequest returns a context that carries the bytes of a request as they came. The express
// listener passes them on in this way, and CoreDNS's own listeners do not.
func WithRawRequest(ctx context.Context, message []byte) context.Context {
	return context.WithValue(ctx, rawRequestKey{}, message)
}

// RawRequest returns the bytes of a request that came to express, and nil for any other.
func RawRequest(ctx context.Context) []byte {
	message, _ := ctx.Value(rawRequestKey{}).([]byte)
	return message
}

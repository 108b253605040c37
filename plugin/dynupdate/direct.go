package dynupdate

import (
	"github.com/waypost-dns/waypost/internal/express/wire"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Direct implements wire.Source.
func (h *handler) Direct(q *wire.Query, r *zone.Result) wire.Verdict {
	if !q.Name.Within(h.origin) {
		return wire.Next
	}
	version, err := h.store.current()
	if err != nil || h.store.isReadyName(q.Name) {
		return wire.Chain
	}
	version.Lookup(q.Question, r)
	if r.Outside != "" && q.Recursion {
		return wire.Chain
	}
	return wire.Answered
}

package livezone

import (
	"time"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Metrics is told what happens to the zones. The first argument of each method is a zone's
// Config.Name. The methods are called concurrently.
type Metrics interface {
	// SetContent is called when a zone has been loaded, and after each change.
	SetContent(name string, content *zone.Snapshot, history journal.Stats)
	// Committed is called after each write to the journal that has succeeded.
	Committed(name string, commit authority.Commit)
	// Checkpointed is called when the journal has written a checkpoint.
	Checkpointed(name string, took time.Duration)
	// StorageFailed is called after each write to the journal that has failed.
	StorageFailed(name string)

	// EditMerged and EditFailed give the outcome of an edit of the zone file.
	EditMerged(name string, conflicts int)
	EditFailed(name string)
	// SetFileStale says whether the zone file has an edit that is not merged.
	SetFileStale(name string, stale bool)

	// Refreshed and RefreshFailed give the outcome of a secondary's exchange with a primary.
	Refreshed(name string, kind xfr.Kind)
	RefreshFailed(name string)
	// SetExpiry says when a secondary's copy runs out. The time is zero while it has none.
	SetExpiry(name string, at time.Time)
	// NotifyFailed is called when some secondary has not accepted a NOTIFY.
	NotifyFailed(name string)

	// SigningFailed is called when a round of timed DNSSEC work has failed.
	SigningFailed(name string)
	// SetSignatureExpiry says when the first signature expires. The time is zero if there is none.
	SetSignatureExpiry(name string, at time.Time)

	// ForgetRole drops what SetFileStale, SetExpiry and SetSignatureExpiry have said, since a zone
	// with new settings may no longer have those.
	ForgetRole(name string)
	// Forget drops all that was set, for a zone that is no longer served.
	Forget(name string)
}

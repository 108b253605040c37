package livezone

import (
	"cmp"
	"time"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
)

// Label names a zone in metrics.
type Label struct {
	// Zone is the zone's name. The zones of a set beyond MaxLabelled share one, which is a wildcard.
	Zone string
	// View is empty for a stanza with none.
	View string
}

// Label returns the name in metrics of the zone, as its stanza serves it.
func (m *Member) Label() Label {
	return Label{Zone: cmp.Or(m.config.pooledAs, m.config.Name), View: m.set.View()}
}

// Label returns the zone's name in metrics, which is that of the first stanza that serves it.
func (z *Zone) Label() Label { return *z.label.Load() }

// Metrics is told what happens to the zones. Its methods are called concurrently.
type Metrics interface {
	// Committed is called after each write to the journal that has succeeded.
	Committed(Label, authority.Commit)
	// Checkpointed is called when the journal has written a checkpoint.
	Checkpointed(label Label, took time.Duration)
	// StorageFailed is called after each write to the journal that has failed.
	StorageFailed(Label)

	// EditMerged and EditFailed give the outcome of an edit of the zone file.
	EditMerged(label Label, conflicts int)
	EditFailed(Label)

	// Refreshed and RefreshFailed give the outcome of a secondary's exchange with a primary.
	Refreshed(Label, xfr.Kind)
	RefreshFailed(Label)
	// NotifyFailed is called when some secondary has not accepted a NOTIFY.
	NotifyFailed(Label)

	// SigningFailed is called when a round of timed DNSSEC work has failed.
	SigningFailed(Label)
}

// Gauges is the state of a zone in numbers.
type Gauges struct {
	// IsPooled is set if the zone shares its label with others.
	IsPooled bool
	// Failed is set if the zone could not be opened or started, or is a catalog that is not acted on.
	Failed bool

	// HasContent says whether the fields of this group count.
	HasContent     bool
	Serial         uint32
	Records        int
	Bytes          int
	HistoryBytes   int64
	SecondaryAhead bool

	// FileStale is set while the zone file has an edit that is not merged.
	FileStale bool
	// CopyExpiry is when a secondary's copy runs out. It is zero if there is none.
	CopyExpiry time.Time
	// SignatureExpiry is when the first signature expires. It is zero if there is none.
	SignatureExpiry time.Time
}

// Gauges returns the zone's state. It is quick for a zone of any size.
func (m *Member) Gauges() Gauges {
	g := Gauges{IsPooled: m.config.pooledAs != "", Failed: m.Failure() != nil}
	z := m.Zone()
	if z == nil || z.latest() == nil {
		return g
	}
	path := z.writePath.Load()
	version := path.Current()

	g.Failed = z.catalogIsBroken.Load()
	g.HasContent = true
	g.Serial = version.Serial()
	g.Records = version.Size().Records
	g.Bytes = version.Size().Bytes
	g.HistoryBytes = path.Log().Stats().HistoryBytes
	g.SecondaryAhead = z.hasSecondaryAhead(g.Serial)
	g.FileStale = z.fileIsStale.Load()
	if follower := z.Follower(); follower != nil {
		g.CopyExpiry = follower.Expiry()
	}
	if seconds := z.signatureExpiry.Load(); seconds != 0 {
		g.SignatureExpiry = time.Unix(seconds, 0)
	}
	return g
}

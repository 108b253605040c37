package dynupdate

import (
	"math"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/waypost-dns/waypost/internal/host/instance"
	"github.com/waypost-dns/waypost/internal/host/metric"
	"github.com/waypost-dns/waypost/internal/livezone"
)

// A gauge is a metric that is read off the zones when it is asked for.
type gauge struct {
	metric.ZoneGauge
	// read returns a zone's value, and false if the zone has none.
	read func(*livezone.Config, livezone.Gauges) (float64, bool)
	// merge gives the value of two zones that share a label.
	merge func(a, b float64) float64
}

func sum(a, b float64) float64 { return a + b }

func unixTime(t time.Time) float64 {
	if t.IsZero() {
		return 0
	}
	return float64(t.Unix())
}

var gauges = []gauge{
	{
		ZoneGauge: subsystem.ZoneGauge("zones", "How many zones have this label."),
		read:      func(*livezone.Config, livezone.Gauges) (float64, bool) { return 1, true },
		merge:     sum,
	},
	{
		ZoneGauge: subsystem.ZoneGauge("zone_failed", "1 while the zone cannot be loaded, or is a broken catalog."),
		read:      func(_ *livezone.Config, g livezone.Gauges) (float64, bool) { return metric.Flag(g.Failed), true },
		merge:     sum,
	},
	{
		ZoneGauge: subsystem.ZoneGauge("serial", "The serial of the zone's SOA."),
		read: func(_ *livezone.Config, g livezone.Gauges) (float64, bool) {
			return float64(g.Serial), g.HasContent && !g.IsPooled
		},
		merge: math.Max,
	},
	{
		ZoneGauge: subsystem.ZoneGauge("records", "Records in the zone."),
		read: func(_ *livezone.Config, g livezone.Gauges) (float64, bool) {
			return float64(g.Records), g.HasContent
		},
		merge: sum,
	},
	{
		ZoneGauge: subsystem.ZoneGauge("bytes", "The size of the zone in uncompressed wire format."),
		read: func(_ *livezone.Config, g livezone.Gauges) (float64, bool) {
			return float64(g.Bytes), g.HasContent
		},
		merge: sum,
	},
	{
		ZoneGauge: subsystem.ZoneGauge("history_bytes", "The size of the history that IXFR is served from."),
		read: func(_ *livezone.Config, g livezone.Gauges) (float64, bool) {
			return float64(g.HistoryBytes), g.HasContent
		},
		merge: sum,
	},
	{
		ZoneGauge: subsystem.ZoneGauge("secondary_ahead",
			"1 while a secondary has a serial that the zone has not passed."),
		read: func(cfg *livezone.Config, g livezone.Gauges) (float64, bool) {
			return metric.Flag(g.SecondaryAhead), !cfg.IsSecondary()
		},
		merge: sum,
	},
	{
		ZoneGauge: subsystem.ZoneGauge("file_stale", "1 while the zone file has an edit that is not merged."),
		read: func(cfg *livezone.Config, g livezone.Gauges) (float64, bool) {
			return metric.Flag(g.FileStale), cfg.Reload > 0
		},
		merge: sum,
	},
	{
		ZoneGauge: subsystem.ZoneGauge("expiry_timestamp_seconds", "When a secondary's copy runs out."),
		read: func(cfg *livezone.Config, g livezone.Gauges) (float64, bool) {
			return unixTime(g.CopyExpiry), cfg.IsSecondary()
		},
		merge: math.Min,
	},
	{
		ZoneGauge: subsystem.ZoneGauge("signature_expiry_timestamp_seconds",
			"When the first signature of the zone expires."),
		read: func(_ *livezone.Config, g livezone.Gauges) (float64, bool) {
			return unixTime(g.SignatureExpiry), !g.SignatureExpiry.IsZero()
		},
		merge: math.Min,
	},
}

// watchedManager holds the manager whose zones the gauges are read off.
var watchedManager instance.Slot[livezone.Manager]

func init() { metric.Collect(collectGauges) }

func collectGauges(out chan<- prometheus.Metric) {
	manager := watchedManager.Load()
	if manager == nil {
		return
	}
	byLabel := membersByLabel(manager)
	for label, members := range byLabel {
		states := make([]livezone.Gauges, len(members))
		for i, member := range members {
			states[i] = member.Gauges()
		}
		for _, g := range gauges {
			if value, exists := g.valueOf(members, states); exists {
				out <- g.Sample(label.Zone, label.View, value)
			}
		}
	}
}

// membersByLabel returns the zones of the process. If several stanzas have a zone with one name and view,
// as the two sides of a reload do, the newest counts.
func membersByLabel(manager *livezone.Manager) map[livezone.Label][]*livezone.Member {
	byLabel := make(map[livezone.Label][]*livezone.Member)
	seen := make(map[livezone.Label]bool)
	for _, set := range manager.Sets() {
		for member := range set.Members() {
			identity := livezone.Label{Zone: member.Name(), View: set.View()}
			if !seen[identity] {
				seen[identity] = true
				label := member.Label()
				byLabel[label] = append(byLabel[label], member)
			}
		}
	}
	return byLabel
}

func (g gauge) valueOf(members []*livezone.Member, states []livezone.Gauges) (total float64, exists bool) {
	for i, member := range members {
		value, hasValue := g.read(member.Config(), states[i])
		switch {
		case hasValue && exists:
			total = g.merge(total, value)
		case hasValue:
			total = value
			exists = true
		}
	}
	return total, exists
}

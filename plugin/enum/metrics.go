package enum

import "github.com/waypost-dns/waypost/internal/host/metric"

const subsystem = metric.Subsystem(pluginName)

var (
	rewritesTotal = subsystem.Counter("rewrites_total",
		"Queries for a typed number that were rewritten.", "zone")
	lookupsTotal = subsystem.Counter("lookups_total",
		"Table lookups, by their result.", "zone", "result")
	reloadsTotal = subsystem.Counter("reloads_total",
		"Attempts to load edited tables, by their result.", "zone", "result")

	tableEntries = subsystem.Gauge("entries",
		"Entries in the tables, by their kind.", "zone", "kind")
	tableStale = subsystem.Gauge("table_stale",
		"1 while a bad edit keeps the previous table in service.", "zone")
)

package enum

import "github.com/waypost-dns/waypost/internal/host/metric"

const metrics = metric.Subsystem(pluginName)

var (
	rewrites = metrics.Counter("rewrites_total", "Queries for a typed number that were rewritten.", "zone")
	lookups  = metrics.Counter("lookups_total", "Table lookups, by their result.", "zone", "result")
	reloads  = metrics.Counter("reloads_total", "Attempts to load edited tables, by their result.", "zone", "result")
	entries  = metrics.Gauge("entries", "Entries in the tables, by their kind.", "zone", "kind")
	stale    = metrics.Gauge("table_stale", "1 while a bad edit keeps the previous table in service.", "zone")
)

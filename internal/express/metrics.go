package express

import "github.com/waypost-dns/waypost/internal/host/metric"

const subsystem = metric.Subsystem("express")

var (
	requests        = subsystem.Counter("requests_total", "Requests, by the way that they took.", "way")
	directRequests  = requests.WithLabelValues("direct")
	chainedRequests = requests.WithLabelValues("chain")
	droppedRequests = requests.WithLabelValues("dropped")

	droppedHeaders = subsystem.Counter("proxy_headers_dropped_total",
		"Datagrams and connections that were dropped for their PROXY header.").WithLabelValues()

	rateLimited = subsystem.Counter("rate_limited_total",
		"Replies over their rate, by what was sent in their place.", "action")
	droppedReplies = rateLimited.WithLabelValues("drop")
	slippedReplies = rateLimited.WithLabelValues("slip")

	openConnections = subsystem.Gauge("connections", "Open TCP connections.").WithLabelValues()
	shedConnections = subsystem.Counter("connections_shed_total",
		"TCP connections that were closed for lack of room.").WithLabelValues()
)

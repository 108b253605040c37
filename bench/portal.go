//go:build linux

package main

import (
	"fmt"
	"net/http"
	"time"

	"github.com/waypost-dns/waypost/bench/measure"
	"github.com/waypost-dns/waypost/internal/lab"
)

// timedPages are the pages of the portal that are timed.
var timedPages = []struct {
	name string
	path string
}{
	{"records", "/admin/zones/" + origin + "/records"},
	{"records of a prefix", "/admin/zones/" + origin + "/records?name=%2B42065"},
	{"history", "/admin/zones/" + origin + "/history"},
	{"records, from the API", "/api/v1/zones/" + origin + "/records"},
	{"history, from the API", "/api/v1/zones/" + origin + "/history"},
}

// portal times full pages of a large zone and a small one.
func (b *bench) portal() string {
	smallZone := b.startPortal(*small)
	largeZone := b.startPortal(*numbers)

	var report table
	report.header(fmt.Sprintf("page | ms with %d numbers | with %d | ratio", *small, *numbers))
	for _, page := range timedPages {
		var smallMillis, largeMillis measure.Samples
		for range timingCount() {
			smallMillis.Add(b.timePage(smallZone, page.path))
			largeMillis.Add(b.timePage(largeZone, page.path))
		}
		report.row("%s | %.2f | %.2f | %.2f",
			page.name, smallMillis.Median(), largeMillis.Median(), largeMillis.RatioTo(smallMillis))
	}
	return report.String()
}

// startPortal starts a server with a count of numbers, and a history of a tenth as many updates. It
// returns an administrator who may use both the pages and the API.
func (b *bench) startPortal(count int) lab.Visitor {
	s := b.server("Waypost", count)
	stanza, admin := s.Portal()
	s.asWaypost(b.binary, lab.Primary(origin, "enum", stanza)).begin()

	history := b.portings(count, count/growth+1)
	s.sendUpdates(untilDone, history.path, inFlight).wait()
	s.awaitIdle()
	return admin.SignIn("token", lab.AdminToken).With("Authorization", "Bearer "+lab.AdminToken)
}

// timePage returns the milliseconds that it takes to get a page, which must show records.
func (b *bench) timePage(admin lab.Visitor, path string) float64 {
	start := time.Now()
	reply := admin.Get(path)
	took := time.Since(start)
	reply.Expect(b, http.StatusOK, "E2U")
	return measure.Millis(took)
}

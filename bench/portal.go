//go:build linux

package main

import (
	"fmt"
	"net/http"
	"time"

	"github.com/waypost-dns/waypost/internal/lab"
)

// portal times full pages of a large zone and a small one. Each has a history of as many
// updates as a tenth of its numbers.
func (b *bench) portal() string {
	var staff [2]lab.Visitor
	for i, count := range []int{*small, *numbers} {
		s := b.server("Waypost", count)
		stanza, admin := s.Portal()
		s.waypost(b.binary, lab.Primary(origin, "enum", stanza)).begin()
		s.sendUpdates(int(lab.Patience.Seconds()), b.ports(count, count/growth+1).file, inFlight).wait()
		s.calm()
		staff[i] = admin.SignIn("token", lab.AdminToken).With("Authorization", "Bearer "+lab.AdminToken)
	}

	var report table
	report.header(fmt.Sprintf("page | ms with %d numbers | with %d | ratio; the target is at most 2", *small, *numbers))
	for _, page := range []struct{ name, path string }{
		{"records", "/admin/zones/%s/records"},
		{"records of a prefix", "/admin/zones/%s/records?name=%%2B42065"},
		{"history", "/admin/zones/%s/history"},
		{"records, from the API", "/api/v1/zones/%s/records"},
		{"history, from the API", "/api/v1/zones/%s/history"},
	} {
		var times [2]samples
		for range *rounds * *seconds * samplesInASecond {
			for i, visitor := range staff {
				start := time.Now()
				reply := visitor.Get(fmt.Sprintf(page.path, origin))
				times[i] = append(times[i], time.Since(start).Seconds()*1000)
				reply.Expect(b, http.StatusOK, "NAPTR")
			}
		}
		report.row("%s | %.2f | %.2f | %.2f", page.name, times[0].median(), times[1].median(), times[1].over(times[0]))
	}
	return report.String()
}

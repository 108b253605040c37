package mirrorselect

import (
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/mirror/probe"
	"github.com/waypost-dns/waypost/internal/mirror/probe/probetest"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonetest"
)

func TestPremeasureKeepsCoveredNamesMeasured(t *testing.T) {
	z := zonetest.Zone(t, `m A 127.0.0.1
m A 127.0.0.2
single A 127.0.0.3
bank A 127.0.0.4
bank A 127.0.0.1
* A 127.0.0.5
* A 127.0.0.1`)
	for property, want := range map[string]string{
		"":                                   "[1 2 4 5]",
		"dualstack":                          "[1 2 3 4 5]",
		"except bank." + z.Origin().String(): "[1 2 5]",
		"probe http 80 /":                    "[1 2 4]",
	} {
		synctest.Test(t, func(t *testing.T) {
			h, err := parseText(local(property))
			lab.Check(t, err)
			var network probetest.Network
			s := h.stanzas[0]
			s.table = probe.NewTable(s.Config, &network, probe.Observer{})
			go s.table.Run(t.Context())
			go s.premeasure(t.Context(), slices.Values([]*zone.Snapshot{z}))

			// By then, a score that nobody keeps has long been forgotten.
			time.Sleep(10 * time.Minute)
			var before [6]int
			for n := range before {
				before[n] = network.Probes(fmt.Sprint("127.0.0.", n))
			}
			time.Sleep(time.Minute)
			var probed []int
			for n := range before {
				if network.Probes(fmt.Sprint("127.0.0.", n)) > before[n] {
					probed = append(probed, n)
				}
			}
			lab.Equal(t, "the addresses probed with "+property, fmt.Sprint(probed), want)
		})
	}
}

func TestPremeasureIsOnUnlessNothingWaits(t *testing.T) {
	for property, want := range map[string]bool{"": true, "wait 0": false, "premeasure no": false, "wait 0\npremeasure yes": true} {
		h, err := parseText(local(property))
		lab.Check(t, err)
		lab.Equal(t, property, *h.stanzas[0].premeasures, want)
	}
}

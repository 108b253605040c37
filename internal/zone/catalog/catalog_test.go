package catalog

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/waypost-dns/waypost/internal/lab"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

func TestRead(t *testing.T) {
	const version = "version TXT 2\n"
	for records, want := range map[string]string{
		version: "map[]",
		version + "A.zones PTR One.example.\nb.zones PTR two.example.":                                              "map[one.example.:a.zones.test. two.example.:b.zones.test.]",
		version + "a.zones PTR one.\ngroup.a.zones TXT x\ncoo.a.zones PTR other.\nb.zones TXT x\nx.c.zones PTR no.": "map[one.:a.zones.test.]",
		"a.zones PTR one.":                             "must have one TXT record",
		"version TXT 1":                                "must have one TXT record",
		version + "version TXT 3":                      "must have one TXT record",
		version + "a.zones PTR one.\na.zones PTR two.": "more than one PTR",
		version + "a.zones PTR one.\nb.zones PTR ONE.": "one. is listed both",
	} {
		members, err := Read(zt.Zone(t, records))
		if got := fmt.Sprint(members, err); !strings.Contains(got, want) {
			t.Errorf("%q gives %s", records, got)
		}
	}
}

func TestAZoneThatComesBackHasANewLabel(t *testing.T) {
	z, err := New(zt.Origin, time.Unix(1000, 0))
	lab.Check(t, err)
	lab.Equal(t, "the serial", z.Serial(), 1000)
	member := zt.Name(t, "one.example.")

	var before Members
	for range 2 {
		txn := z.Begin()
		if before != nil {
			Remove(txn, before[member])
		}
		lab.Check(t, Add(txn, member))
		z = txn.Snapshot()
		members, err := Read(z)
		lab.Check(t, err)
		if len(members) != 1 || members[member] == before[member] {
			t.Errorf("%v follows %v", members, before)
		}
		before = members
	}
}

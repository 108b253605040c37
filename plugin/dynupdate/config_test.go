package dynupdate

import (
	"fmt"
	"strings"
	"testing"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
)

func TestParse(t *testing.T) {
	for _, c := range []struct{ keys, args, body, want string }{
		{"dns://Example.org.:53 tls://example.org.:853", "", "", "example.org. /srv/z  [] {100000000 "},
		{".", "192.0.2.0/24", "database d\nmax_records 1\nmax_bytes 2\nmax_update_records 3", "2.0.192.in-addr.arpa. /srv/z /srv/d [] {1 2} 3"},
		{"a.", "", "database /d\nallow K @ a TYPE65280 ANY\nallow k. * *\nallow k x.a TXT", "/d [{K. a. [1 65280 255]} {k. \"\" []} {k. x.a. [16]}]"},
		{"a. b.", "", "", "name exactly one zone"},
		{".", "a b", "", "name exactly one zone"},
		{"a.", "", "file other", "Testfile:3 - Error during parsing: file: given more than once"},
		{"a.", "", "database", "needs exactly one argument"},
		{"a.", "", "max_records -1", "not a positive integer"},
		{"a.", "", "allow k @", "needs KEY NAME TYPE"},
		{"a.", "", "allow * @ A", "not the name of a key"},
		{"a.", "", "allow k host A", `"host" is not a full name in the zone a.`},
		{"a.", "", "allow k @ A *", "* must be the only type"},
		{"a.", "", "allow k @ AXFR", `"AXFR" is not a record type`},
		{"a.", "", "allow k @ RRSIG", `"RRSIG" is not a record type`},
		{"a.", "", "allow k @ AAA", `"AAA" is not a record type`},
		{"a.", "", "journal j", `unknown property "journal"`},
		{"a.", "", "}\ndynupdate {", "only be used once"},
	} {
		controller := caddy.NewTestController("dns", "dynupdate "+c.args+" {\nfile z\n"+c.body+"\n}")
		controller.ServerBlockKeys = strings.Fields(c.keys)
		dnsserver.GetConfig(controller).Root = "/srv"
		cfg, err := parse(controller)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprintln(cfg.zone, cfg.file, cfg.database, cfg.policy, cfg.limits, cfg.maxUpdateRecords)
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%+v gives %s", c, got)
		}
	}
	if _, err := parse(caddy.NewTestController("dns", "dynupdate a.")); err == nil || !strings.Contains(err.Error(), "file is required") {
		t.Errorf("with no file: %v", err)
	}
}

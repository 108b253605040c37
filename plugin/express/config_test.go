package express

import (
	"fmt"
	"strings"
	"testing"

	"github.com/coredns/caddy"
)

func TestParse(t *testing.T) {
	for stanza, want := range map[string]string{
		":53 ::1 127.0.0.1:1054 1055": "[:53 [::1]:53 127.0.0.1:1054 :1055] {2048 1024 0 2 []}",
		"0.0.0.0 {\nconcurrency 1\nconnections 2\nrate_limit 3\nslip 0\nexempt ::1\nexempt 10.0.0.0/8\n}": "[:53] {1 2 3 0 [",
		"":                            "needs at least one ADDRESS",
		"example.org":                 "not an address to listen on",
		":0":                          "not an address to listen on",
		":53 { rate_limit 0 }":        "not a positive integer",
		":53 { concurrency 2000000 }": "at most 1000000",
		":53 { slip 11 }":             "from 0 to 10",
		":53 { slip 1 }":              "need rate_limit",
		":53 { exempt x }":            "not an address or a network",
		":53 { workers 2 }":           "unknown property",
	} {
		c := caddy.NewTestController("dns", "express "+stanza)
		c.Next()
		if got := fmt.Sprintln(parse(c)); !strings.Contains(got, want) {
			t.Errorf("%q gives %s", stanza, got)
		}
	}
}

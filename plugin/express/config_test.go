package express

import (
	"net/netip"
	"reflect"
	"slices"
	"testing"

	"github.com/coredns/caddy"
)

func parseStanza(stanza string) ([]string, settings, error) {
	c := caddy.NewTestController("dns", "express "+stanza)
	c.Next()
	return parse(c)
}

func TestParse(t *testing.T) {
	tests := []struct {
		stanza    string
		addresses []string
		settings  settings
	}{
		{stanza: "", settings: settings{concurrency: 2048, connections: 1024, slip: 2}},
		{
			stanza:    ":53 ::1 127.0.0.1:1054 1055",
			addresses: []string{":53", "[::1]:53", "127.0.0.1:1054", ":1055"},
			settings:  settings{concurrency: 2048, connections: 1024, slip: 2},
		},
		{
			stanza:    "0.0.0.0 {\nconcurrency 1\nconnections 2\nrate_limit 3\nslip 0\nexempt ::1\nexempt 10.0.0.0/8\n}",
			addresses: []string{":53"},
			settings: settings{
				concurrency: 1,
				connections: 2,
				rate:        3,
				slip:        0,
				exempt:      []netip.Prefix{netip.MustParsePrefix("::1/128"), netip.MustParsePrefix("10.0.0.0/8")},
			},
		},
	}
	for _, test := range tests {
		addresses, got, err := parseStanza(test.stanza)
		if err != nil || !slices.Equal(addresses, test.addresses) || !reflect.DeepEqual(got, test.settings) {
			t.Errorf("%q gives %q, %+v and the error %v", test.stanza, addresses, got, err)
		}
	}
}

func TestParseErrors(t *testing.T) {
	const notAnAddress = " is not an address to listen on, such as 127.0.0.1:8053 or :8053"
	for stanza, want := range map[string]string{
		"example.org":                 `"example.org"` + notAnAddress,
		":0":                          `":0"` + notAnAddress,
		":53 { rate_limit 0 }":        `rate_limit: "0" is not a positive integer`,
		":53 { concurrency 2000000 }": "concurrency: is at most 1000000",
		":53 { slip 11 }":             "slip: needs a count from 0 to 10",
		":53 { slip 1 }":              "slip and exempt need rate_limit",
		":53 { exempt x }":            `exempt: "x" is not an address or a network, such as 192.0.2.0/24`,
		":53 { workers 2 }":           `unknown property "workers"`,
	} {
		_, _, err := parseStanza(stanza)
		if err == nil || err.Error() != "Testfile:1 - Error during parsing: "+want {
			t.Errorf("%q gives the error %v", stanza, err)
		}
	}
}

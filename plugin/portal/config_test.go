package portal

import (
	"net/netip"
	"reflect"
	"testing"
	"time"

	"github.com/coredns/caddy"

	"github.com/waypost-dns/waypost/internal/lab"
)

// parseLast reads stanzas up to the first error, and returns the last.
func parseLast(stanzas string) (cfg *config, err error) {
	c := caddy.NewTestController("dns", "portal "+stanzas)
	for err == nil && c.Next() {
		cfg, err = parse(c)
	}
	return cfg, err
}

func TestParse(t *testing.T) {
	for stanza, want := range map[string]config{
		"8053": {address: ":8053", title: "Waypost", lookupRate: 20, signInRate: 10},
		"localhost:80 { region cz }": {
			address:    "127.0.0.1:80",
			title:      "Waypost",
			region:     "CZ",
			lookupRate: 20,
			signInRate: 10,
		},
		"[::]:80 {\nproxy ::1\nproxy 10.0.0.0/8\nvalidation 30d\nlookup_rate 0\ndatabase d\n}": {
			address:    ":80",
			database:   "d",
			proxies:    []netip.Prefix{netip.MustParsePrefix("::1/128"), netip.MustParsePrefix("10.0.0.0/8")},
			title:      "Waypost",
			validation: 720 * time.Hour,
			lookupRate: 0,
			signInRate: 10,
		},
		":80 {\ntitle \"Numbers of Ruritania\"\nadmin_token t\nsignin_rate 3\n}": {
			address:    ":80",
			tokenFile:  "t",
			title:      "Numbers of Ruritania",
			lookupRate: 20,
			signInRate: 3,
		},
	} {
		got, err := parseLast(stanza)
		lab.Check(t, err)
		// The catalogues hold functions, so two loadings of them never compare as equal.
		if got.languages == nil {
			t.Errorf("%q has no languages", stanza)
		}
		got.languages = nil
		if !reflect.DeepEqual(got, &want) {
			t.Errorf("%q gives %+v", stanza, got)
		}
	}
}

func TestParseErrors(t *testing.T) {
	const (
		line1        = "Testfile:1 - Error during parsing: "
		line2        = "Testfile:2 - Error during parsing: "
		line3        = "Testfile:3 - Error during parsing: "
		notAnAddress = " is not an address to listen on, such as 127.0.0.1:8053 or :8053"
		notARegion   = " is not the two-letter code of a region with a numbering plan, such as CZ or KR"
		notFound     = ": no such file or directory"
	)
	for stanza, want := range map[string]string{
		"":                            line1 + "needs one ADDRESS, such as 127.0.0.1:8053",
		"example.org:80":              line1 + `"example.org:80"` + notAnAddress,
		"127.0.0.1":                   line1 + `"127.0.0.1"` + notAnAddress,
		":80\nportal 0.0.0.0:80":      line2 + ":80 has a portal already; one serves all server blocks",
		":80 { tls a }":               line1 + "tls: needs CERT KEY",
		":80 { tls missing.crt key }": line1 + "tls: open missing.crt" + notFound + "\nopen key" + notFound,
		":80 { proxy all }":           line1 + `proxy: "all" is not an address or a network, such as 192.0.2.0/24`,
		":80 { region XX }":           line1 + `region: "XX"` + notARegion,
		":80 { signin_rate -1 }":      line1 + `signin_rate: "-1" is not a count from 0, for no limit, to 1000000`,
		":80 { catalogues nowhere }":  line1 + "catalogues: open nowhere" + notFound,
		":80 {\ntitle a\ntitle b\n}":  line3 + "title: given more than once",
		":80 { databse x }":           line1 + `unknown property "databse"`,
	} {
		if _, err := parseLast(stanza); err == nil || err.Error() != want {
			t.Errorf("%q gives the error %v", stanza, err)
		}
	}
}

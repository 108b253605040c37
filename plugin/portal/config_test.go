package portal

import (
	"fmt"
	"strings"
	"testing"

	"github.com/coredns/caddy"
)

func TestParse(t *testing.T) {
	for stanza, want := range map[string]string{
		"8053":                       ":8053   Waypost [] 0s 20 10",
		"localhost:80 { region cz }": "127.0.0.1:80  CZ",
		"[::]:80 {\nproxy ::1\nproxy 10.0.0.0/8\nvalidation 30d\nlookup_rate 0\ndatabase d\n}": ":80 d  Waypost [::1/128 10.0.0.0/8] 720h0m0s 0 10",
		"":                            "needs one ADDRESS",
		"example.org:80":              "not an address to listen on",
		"127.0.0.1":                   "not an address to listen on",
		":80\nportal 0.0.0.0:80":      "has a portal already",
		":80 { tls a }":               "needs CERT KEY",
		":80 { tls missing.crt key }": "missing.crt",
		":80 { proxy all }":           "not an address or a network",
		":80 { region XX }":           "two-letter code",
		":80 { signin_rate -1 }":      "not a count",
		":80 { catalogues nowhere }":  "nowhere",
		":80 {\ntitle a\ntitle b\n}":  "Testfile:3",
		":80 { databse x }":           "unknown property",
	} {
		var got string
		for c := caddy.NewTestController("dns", "portal "+stanza); c.Next(); {
			cfg, err := parse(c)
			if err != nil {
				got = err.Error()
				break
			}
			got = fmt.Sprintln(cfg.address, cfg.Database, cfg.Region, cfg.Title, cfg.Proxies, cfg.validation, cfg.LookupRate, cfg.SignInRate)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q gives %s", stanza, got)
		}
	}
}

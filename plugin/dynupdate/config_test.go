package dynupdate

import (
	"fmt"
	"strings"
	"testing"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
)

// parsed gives a stanza's settings, or its error, as text.
func parsed(keys, stanza string) string {
	controller := caddy.NewTestController("dns", stanza)
	controller.ServerBlockKeys = strings.Fields(keys)
	server := dnsserver.GetConfig(controller)
	server.Root, server.TsigSecret = "/srv", map[string]string{"k.": "c2VjcmV0", "bad.": "?"}
	cfg, err := parse(controller)
	if err != nil {
		return err.Error()
	}
	text := fmt.Sprintln(cfg.Name, cfg.File, cfg.Database, cfg.policy, cfg.Limits, cfg.maxUpdateRecords,
		"history", cfg.History, "writing", cfg.Writing, "reload", cfg.Reload, cfg.Primaries, cfg.Signing)
	return strings.NewReplacer("invalid Prefix", "-", "invalid IP", "-", " {   }", "").Replace(text)
}

func TestParseEtcd(t *testing.T) {
	for body, want := range map[string]string{
		"etcd a,b:1 [::1]\netcd http://c/":           "[a:2379 b:1 [::1]:2379 http://c:2379] false /waypost/ 30s 8388608 false",
		"etcd https://a\netcd_prefix x\netcd_log 1K": "[a:2379] true x/ 30s 1024",
		"etcd a\netcd_max_lag 0\netcd_compact off":   "0s 8388608 true",
		"etcd":                          "at least one",
		"etcd unix://a":                 "not an endpoint",
		"etcd a:b":                      "not an endpoint",
		"etcd http://a\netcd_tls":       "cannot go with",
		"etcd a\netcd_tls missing":      "missing",
		"etcd a\netcd_tls config.go":    "no certificate",
		"etcd a\netcd_secret /dev/null": "fewer than 32",
		"etcd a\netcd_max_lag 1s":       "between 2s",
		"etcd a\nprimary 192.0.2.1":     "cannot go with primary",
		"etcd_prefix x":                 "need etcd and its endpoints",
		"etcd_prefx x":                  "unknown property",
	} {
		cfg, err := parse(caddy.NewTestController("dns", "dynupdate a. {\nfile z\ndatabase d\n"+body+"\n}"))
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprintln(cfg.Etcd.Endpoints, cfg.Etcd.TLS, cfg.Etcd.Prefix, cfg.Etcd.MaxLag, cfg.Etcd.LogBytes, cfg.Etcd.NoCompaction)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q gives %s", body, got)
		}
	}
	if got := parsed("a.", "dynupdate {\nfile z\netcd a\n}"); !strings.Contains(got, "etcd needs database") {
		t.Error(got)
	}
}

func TestParseNotify(t *testing.T) {
	secrets := keySecrets{"k.": "c2VjcmV0", "bad.": "?"}
	parseNotify := func(body string) (*config, error) {
		c := caddy.NewTestController("dns", "dynupdate a. {\nfile z\n"+body+"\n}")
		dnsserver.GetConfig(c).TsigSecret = secrets
		return parse(c)
	}

	cfg, err := parseNotify("notify 127.0.0.1 [::1]:54 key K\nnotify 127.0.0.2")
	lab.Check(t, err)
	key := tsigkey.Key{Name: "k.", Algorithm: dns.HmacSHA256, Secret: "c2VjcmV0"}
	lab.Equal(t, "the secondaries", cfg.notify, []xfr.Remote{
		{Address: "127.0.0.1:53", Key: key},
		{Address: "[::1]:54", Key: key},
		{Address: "127.0.0.2:53"},
	})

	var tooMany strings.Builder
	for port := range maxNotified + 1 {
		fmt.Fprintf(&tooMany, "notify 127.0.0.1:%d\n", port+1)
	}
	for body, want := range map[string]string{
		"notify":                      "needs ADDRESS",
		"notify key k":                "needs ADDRESS",
		"notify ::1 key":              "needs ADDRESS",
		"notify ::1 key k ::2":        "needs ADDRESS",
		"notify yes":                  `"yes" is not the IP address of a server`,
		"notify ::1 key other":        "has no key other.",
		"notify ::1 key bad":          "not base64",
		"notify ::1\nnotify [::1]:53": "more than once",
		tooMany.String():              "at most 256",
	} {
		if _, err := parseNotify(body); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q gives %v", body, err)
		}
	}
}

func TestParseMaxDelete(t *testing.T) {
	const noPercentage = "is not a percentage from 0 to 100"
	for body, want := range map[string]string{
		"reload 1s":                   "off",
		"reload 1s\nmax_delete 10":    "is 10.000",
		"max_delete 10%\nreload 1s":   "is 10.000",
		"reload 1s\nmax_delete 2.5%":  "is 2.500",
		"reload 1s\nmax_delete .5":    "is 0.500",
		"reload 1s\nmax_delete 0":     "is 0.000",
		"reload 1s\nmax_delete 100.0": "is 100.000",

		"max_delete 100.1": `max_delete: "100.1" ` + noPercentage,
		"max_delete -1":    noPercentage,
		"max_delete 1e1":   noPercentage,
		"max_delete NaN":   noPercentage,
		"max_delete 2,5":   noPercentage,
		"max_delete %":     noPercentage,
		"max_delete 10%%":  noPercentage,
		"max_delete 10 %":  "needs exactly one argument",
		"max_delete":       "needs exactly one argument",

		"max_delete 1\nmax_delete 1": "given more than once",
		"max_delete 0":               "max_delete needs reload",
		"max_delete 10\nreload 0":    "max_delete needs reload",
		"max_delete 10\nprimary ::1": "max_delete cannot go with primary",
	} {
		cfg, err := parse(caddy.NewTestController("dns", "dynupdate a. {\nfile z\n"+body+"\n}"))
		got := "off"
		if err != nil {
			got = err.Error()
		} else if cfg.MaxDelete != nil {
			got = fmt.Sprintf("is %.3f", *cfg.MaxDelete)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q gives %s", body, got)
		}
	}
}

func TestParse(t *testing.T) {
	for _, c := range []struct{ keys, args, body, want string }{
		{"dns://Example.org.:53 tls://example.org.:853", "", "", "example.org. /srv/z  [] {2000000000 "},
		{".", "192.0.2.0/24", "database d\nmax_records 1\nmax_bytes 2\nmax_update_records 3", "2.0.192.in-addr.arpa. /srv/z /srv/d [] {1 2} 3"},
		{"a. b.", "", "", "name exactly one zone"},
		{".", "a b", "", "name exactly one zone"},
	} {
		if got := parsed(c.keys, "dynupdate "+c.args+" {\nfile z\n"+c.body+"\n}"); !strings.Contains(got, c.want) {
			t.Errorf("%+v gives %s", c, got)
		}
	}
	if got := parsed("", "dynupdate a."); !strings.Contains(got, "file is required") {
		t.Errorf("with no file: %s", got)
	}
	if got := parsed("a.", "dynupdate {\nprimary 192.0.2.1\n}"); !strings.Contains(got, "[{192.0.2.1:53 -  }]") {
		t.Errorf("a secondary with no file: %s", got)
	}
}

func TestProperties(t *testing.T) {
	for body, want := range map[string]string{
		"":               "history {0 0s} writing {0 0s 0} reload 0s []",
		"file other":     "Testfile:3 - Error during parsing: file: given more than once",
		"database":       "needs exactly one argument",
		"max_records -1": "not a positive integer",
		"journal j":      `unknown property "journal"`,
		"}\ndynupdate {": "only be used once",

		"database /d\nallow K @ a TYPE65280 ANY\nallow k. * *\nallow k x.a TXT": "/d [{K. - 0 a. [1 65280 255]} {k. - 1 a. []} {k. - 0 x.a. [16]}]",

		"allow k @":       "needs KEY NAME TYPE",
		"allow * @ A":     "not the name of a key",
		"allow k host A":  `"host" is not a full name in the zone a.`,
		"allow k @ A *":   "* must be the only type",
		"allow k @ AXFR":  `"AXFR" is not a record type`,
		"allow k @ RRSIG": `"RRSIG" is not a record type`,
		"allow k @ AAA":   `"AAA" is not a record type`,

		"grant k subdomain x.a A\ngrant k subdomain @ *":  "[{k. - 1 x.a. [1]} {k. - 1 a. []}]",
		"grant * self A\ngrant pc.a self *":               `[{"" - 2 a. [1]} {pc.a. - 2 a. []}]`,
		"grant k self A":                                  "the key k. is not a name in the zone",
		"grant * subdomain @ A":                           "not the name of a key",
		"grant k subdomain @":                             "needs KEY subdomain NAME TYPE",
		"grant k zonesub A":                               "needs KEY subdomain NAME TYPE",
		"allow_from 192.0.2.0/24 * A\nallow_from ::1 @ *": `[{"" 192.0.2.0/24 1 a. [1]} {"" ::1/128 0 a. []}]`,
		"allow_from 192.0.2.1/24 * A":                     "write 192.0.2.0/24 or 192.0.2.1",
		"allow_from any * A":                              "not an address or a network",

		"history 2MiB 30d":  "history {2097152 720h0m0s}",
		"history 3k":        "history {3072 0s}",
		"history 0":         "history {1 0s}",
		"history 1.5G":      "not a size",
		"history 99999999T": "not a size",
		"history 1M 5":      "not a duration",
		"history":           "needs SIZE [AGE]",
		"serial date":       "writing {2 0s 0}",
		"serial now":        "not increment, unixtime or date",
		"batch 20ms 100":    "writing {0 20ms 100}",
		"batch 1s":          "needs DELAY COUNT",
		"batch 1h 5":        "not between",
		"batch 1s 5000":     "at most 4096",
		"reload 5s":         "reload 5s",
		"reload 0":          "reload 0s",
		"reload 1ns":        "not between 10ms",

		"sign k": "&{/srv/k NSEC 13 504h0m0s 2160h0m0s 1h0m0s false}",
		"sign /k nsec3 algorithm ED25519 validity 30d zsk_lifetime 0 propagation 5m withdraw": "&{/k NSEC3 15 720h0m0s 0s 5m0s true}",

		"sign nsec3":               "needs KEYDIR",
		"sign k nsec nsec3":        "repeats or contradicts",
		"sign k nsec4":             `"nsec4" is not nsec`,
		"sign k algorithm rsasha1": `sign algorithm: "rsasha1" is not`,
		"sign k validity":          "validity needs a value",
		"sign k validity 1s":       "not between 10s",
		"sign k\nprimary ::1":      "sign cannot go with primary",

		"primary 192.0.2.1:54 [::1]:55 key K\nprimary ::2 source ::3": "[{192.0.2.1:54 - k. c2VjcmV0} {[::1]:55 - k. c2VjcmV0} {[::2]:53 ::3  }]",

		"primary tls://[::1]":                         "[{[::1]:853 -   {::1   }}]",
		"primary tls://127.0.0.1:1 tls_name ns.test.": "{ns.test   }",
		"primary ::1 tls_name ns.test":                "would be reached in the clear",
		"primary tls://[::1] tls_ca missing":          "/srv/missing",
		"primary tls://[::1] tls_ca /dev/null":        "no certificate",
		"primary tls://[::1] tls_cert a":              "go together",
		"allow_transfer":                              "needs [CIDR...]",
		"allow_transfer ::1 key":                      "needs [CIDR...]",
		"allow_transfer any":                          "any",
		"allow_transfer 10.0.0.1/8":                   "has host bits",
		"allow_transfer key k 10.0.0.0/8":             "must come before",
		"allow_transfer key *":                        "not the name of a key",
		"primary ns.example.org":                      "not the IP address of a server",
		"primary 0.0.0.0":                             "not the IP address of a server",
		"primary key k":                               "needs ADDRESS",
		"primary ::1 key":                             "needs ADDRESS",
		"primary ::1 key k ::2":                       "needs ADDRESS",
		"primary ::1 key other":                       "has no key other.",
		"primary ::1 key bad":                         "not base64",
		"primary ::1 [::1]:53":                        "more than once",
		"primary ::1 source 192.0.2.1":                "cannot be reached from",
		"primary ::1\nreload 1s":                      "reload cannot go with primary",
		"serial unixtime\nprimary ::1":                "serial cannot go with primary",
	} {
		if got := parsed("a.", "dynupdate {\nfile z\n"+body+"\n}"); !strings.Contains(got, want) {
			t.Errorf("%q gives %s", body, got)
		}
	}
}

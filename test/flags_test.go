//go:build unix

package test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
)

// expectJSON runs commands with --json. Each must print nothing but JSON, with some text in it.
func expectJSON(t *testing.T, s *lab.Server, wanted map[string]string) {
	t.Helper()
	for arguments, want := range wanted {
		command := append([]string{lab.Binary(t, "waypost"), "--json"}, strings.Fields(arguments)...)
		out := lab.Command{Dir: s.Dir}.Run(t, command...)
		for line := range strings.Lines(out) {
			if !json.Valid([]byte(line)) {
				t.Errorf("%s prints the line %q", arguments, line)
			}
		}
		if !strings.Contains(out, want) {
			t.Errorf("%s prints %s", arguments, out)
		}
	}
}

func TestAllCommandsTakeTheSameFlags(t *testing.T) {
	s := lab.NewServer(t).With(lab.Files{
		tree + "zone": apex, "n.csv": "number,uri\n+420602000001,sip:a\n", "m.csv": "number,uri\n+420602000002,sip:b\n",
	})
	address := lab.Loopback(lab.FreePort(t))
	s.Waypost(lab.With(lab.Primary(tree, "portal "+address+" {\nadmin_token token\n}"), "sign keys")).Start()
	dns := " --zone " + tree + " --server " + s.Addr
	portal := " --zone " + tree + " --server " + address + " --token token"

	expectJSON(t, s, map[string]string{"import --key lab.key n.csv" + dns: `{"new":1,"changed":0,"same":0,"deleted":0}`})
	expectJSON(t, s, map[string]string{
		"version": `{"version":`,
		"name --zone 0.2.4.enum.example +420602000001": `{"name":"1.0.0.0.0.0.2.0.6.0.2.4.enum.example."}`,
		"health --server " + s.Addr:                    `{"server":"` + s.Addr + `"}`,
		"lookup +420602000001" + dns:                   `"uri":"sip:a"`,
		"import --dry-run --key lab.key m.csv" + dns:   `{"sign":"+","name":"2.0.0.0.0.0.2.0.6.0.2.4.e164.arpa.","type":"NAPTR"`,
		"blocks --key lab.key" + dns:                   `{"blocks":0,"wildcards":0}`,
		"verify --key lab.key" + dns:                   `{"server":"` + s.Addr + `","zone":"e164.arpa."`,
		"ds keys --zone " + tree:                       `{"step":0,"ds":"e164.arpa.`,
		"zone status" + portal:                         `"role":"primary"`,
		"zone history" + portal:                        `"who":"lab-key."`,
		"zone serial 500" + portal:                     `"serial":500}`,
		"zone check " + tree + "zone --zone " + tree:   `{"zone":"e164.arpa.","serial":1,"records":2}`,
	})
	ranking := lab.Command{}.Run(t, lab.Binary(t, "waypost"), "probe", "--json", "--networks", "127.0.0.0/8",
		"--probe", fmt.Sprint("tcp ", s.Port), "m.example", "127.0.0.1")
	if !strings.HasPrefix(ranking, `{"address":"127.0.0.1","chosen":true,"score_seconds":`) {
		t.Errorf("probe prints %s", ranking)
	}

	s.Stop()
	database := " " + tree + "db --zone " + tree
	expectJSON(t, s, map[string]string{
		"zone check" + database:                 `"notes":["database format 4`,
		"zone history" + database:               `"previous_serial":`,
		"zone history " + tree + "db --limit 1": `"serial":500`,
	})
	expectJSON(t, s, map[string]string{"restore --keydir keys " + tree + "db copy.db --zone " + tree: `"serial":1000500`})
	for _, command := range []string{"zone check", "zone history", "zone export", "zone reseed"} {
		expectOutput(t, s, command+" --zone example.org "+tree+"db", false,
			"waypost: e164.arpa.db has the zone e164.arpa., not example.org.")
	}
	expectOutput(t, s, "zone export --json "+tree+"db", false,
		"waypost: this command prints a file that has its own format, so it cannot take --json")
}

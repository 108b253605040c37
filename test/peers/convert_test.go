//go:build peers

package peers

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	campusOptions = `allow-query { !127.0.0.9; campus; };`
	campusZones   = `
		acl campus { 127.0.0/24; }; // All the clients but one.
		/* The keys of
		   the hosts. */
		key "dhcp" { algorithm hmac-sha256; secret "%[1]s"; };
		key "pc.example.org" { algorithm hmac-sha256; secret "%[1]s"; };
		zone "example.org" IN {
			type master; file "org.zone"; allow-transfer { key dhcp; 127.0.0.7; };
			update-policy {
				grant dhcp subdomain dhcp.example.org A TXT;
				grant lab-key name www.example.org ANY;
				grant * selfsub . TXT;
				grant dhcp wildcard *.printers.example.org A;
			};
		};
		zone "example.net" {
			type primary; file "net.zone"; allow-query { any; }; allow-transfer { none; };
			allow-update { key lab-key; 127.0.0.8; };
		};`
)

// rcodesOf returns what a server says to queries, transfers and updates from many clients and with many keys.
func rcodesOf(t *testing.T, s *lab.Server) map[string]string {
	t.Helper()
	rcodes := make(map[string]string)
	for _, from := range []string{"127.0.0.7", "127.0.0.8", "127.0.0.9", "127.0.1.1"} {
		for _, key := range []string{"", lab.KeyName, "dhcp.", "pc.example.org."} {
			for _, zone := range []string{"example.org.", "example.net."} {
				requests := []*dns.Msg{lab.Question(zone, dns.TypeSOA), lab.Question(zone, dns.TypeAXFR)}
				for _, record := range []string{"a.dhcp.%s A 127.0.0.1", "a.dhcp.%s MX 1 .", "www.%s TXT x", "x.pc.%s TXT x"} {
					requests = append(requests, lab.Addition(t, zone, fmt.Sprintf(record, zone)))
				}
				for i, m := range requests {
					client := dns.Client{Net: "tcp", Timeout: lab.Patience, TsigSecret: map[string]string{key: lab.KeySecret}}
					client.Dialer = &net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}
					if key != "" {
						m.SetTsig(key, dns.HmacSHA256, 300, time.Now().Unix())
					}
					// The library takes a refusal of the key for a failure, but returns it too.
					reply, _, err := client.Exchange(m, s.Addr)
					if reply == nil {
						t.Fatal(err)
					}
					rcodes[fmt.Sprint(from, " ", key, " ", zone, " ", i)] = dns.RcodeToString[reply.Rcode]
				}
			}
		}
	}
	return rcodes
}

func TestAConvertedConfigurationPermitsWhatBINDs(t *testing.T) {
	files := lab.Files{"org.zone": lab.Apex, "net.zone": lab.Apex}
	bind := lab.NewServer(t).With(files).BIND(campusOptions, fmt.Sprintf(campusZones, lab.KeySecret)).Start()
	bind.AwaitSerial("example.net.", 1)
	bind.AwaitSerial("example.org.", 1)

	ours := lab.NewServer(t).With(files)
	convert := fmt.Sprintf("%s convert named.conf >Corefile", lab.Binary(t, "waypost"))
	notes := lab.Command{Dir: bind.Dir}.Run(t, "sh", "-c", convert)
	if !strings.Contains(notes, "grant: a rule of the kind wildcard is not carried over") {
		t.Errorf("the notes are\n%s", notes)
	}
	elsewhere := strings.NewReplacer(fmt.Sprint(":", bind.Port), ":{port}", bind.Dir, ours.Dir)
	ours.Waypost(elsewhere.Replace(lab.ReadFile(t, bind.Dir, "Corefile"))).Start()

	got := rcodesOf(t, ours)
	for request, want := range rcodesOf(t, bind) {
		// A key counts only in the blocks that have a rule for it, where in BIND it is known everywhere.
		isForeignKey := got[request] == "NOTAUTH" && strings.Contains(request, "example.net.") && !strings.Contains(request, lab.KeyName)
		if got[request] != want && !isForeignKey {
			t.Errorf("%s gets %s, and from BIND %s", request, got[request], want)
		}
	}
}

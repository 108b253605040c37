//go:build peers

package peers

import (
	"fmt"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
)

// The proxy is 127.0.0.1. At the other addresses the same Kamailio stands in for
// the called side, and says where a request has arrived.
const kamailioConfig = `
log_stderror=yes
children=1
disable_tcp=yes
auto_aliases=no
use_dns_cache=no
listen=udp:127.0.0.1:5060
listen=udp:127.0.0.2:5060
listen=udp:127.0.0.3:5060
listen=udp:127.0.0.4:5060
loadmodule "sl.so"
loadmodule "pv.so"
loadmodule "enum.so"
request_route {
	if ($Ri != "127.0.0.1") {
		sl_send_reply("200", "for $rU at $Ri");
	} else if (enum_query() || i_enum_query()) {
		forward();
	} else {
		sl_send_reply("404", "Unknown");
	}
}
`

const sipRequest = "OPTIONS sip:%[1]s@127.0.0.1 SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.0.1;rport;branch=z9hG4bK1\r\nMax-Forwards: 9\r\n" +
	"From: <sip:lab@127.0.0.1>;tag=1\r\nTo: <sip:%[1]s@127.0.0.1>\r\nCall-ID: %[1]s\r\nCSeq: 1 OPTIONS\r\nContent-Length: 0\r\n\r\n"

func TestKamailioRoutesByOurAnswers(t *testing.T) {
	const table = `number,uri,route,flags,service,regexp
+420222745111,sip:reception@127.0.0.2
+420602*,sip:{number}@127.0.0.3
+420602123456,sip:{digits}@127.0.0.4
infra:+442079460123,sip:carrier@127.0.0.2
,sip:{digits}@127.0.0.2,Acme "North" Ltd
,sip:{number}@127.0.0.3,South
+49*,,South
+493012345678,,Acme "North" Ltd
+420603*,,,u,E2U+sip,!^\+420(.*)$!sip:\1@127.0.0.4!
,sip:shared@127.0.0.2,Three
,sip:shared@127.0.0.3,Three
,sip:shared@127.0.0.4,Three
+420604*,,Three
`
	const space = "space infrastructure i.4.4.e164.arpa\n"
	for name, corefile := range map[string]string{
		"table":     lab.Block("e164.arpa", "enum {\n"+space+"numbers n.csv\n}"),
		"live zone": lab.Primary("e164.arpa.", "enum {\n"+space+"blocks\n}"),
	} {
		t.Run(name, func(t *testing.T) {
			in := isolated(t)
			s := lab.NewServer(t).Waypost(strings.ReplaceAll(corefile, "{port}", "53")).With(lab.Files{
				"n.csv": table, "e164.arpa.zone": lab.Apex, "kamailio.cfg": kamailioConfig, "resolv.conf": "nameserver 127.0.0.1\n",
			})
			s.Command = in(s.Command...)
			s.Launch().AwaitLog("CoreDNS-")
			here := lab.Command{Dir: s.Dir}
			if name == "live zone" {
				here.Run(t, in(lab.Binary(t, "waypost"), "import", "--key", "lab.key", "n.csv")...)
			}

			// With process ids of its own, Kamailio's workers end when it does.
			withResolver := func(command string) []string {
				return in("unshare", "--mount", "--pid", "--kill-child", "sh", "-ec", "mount --bind resolv.conf /etc/resolv.conf; exec "+command)
			}
			proxy := lab.Start(t, s.Dir, withResolver("kamailio -DD -E -Y . -f kamailio.cfg")...)
			call := func(number string) (status string) {
				proxy.Await("a SIP reply", func() bool {
					request := lab.Command{Input: fmt.Sprintf(sipRequest, number)}
					status, _ = request.Try(in("bash", "-c", "exec 3<>/dev/udp/127.0.0.1/5060; cat >&3; timeout 2 head -1 <&3")...)
					return strings.HasPrefix(status, "SIP/2.0")
				})
				return strings.TrimSpace(status)
			}
			for number, want := range map[string]string{
				"+493012345678": "200 for 493012345678 at 127.0.0.2",
				"+493012345679": "200 for +493012345679 at 127.0.0.3",
				"+4930123456":   "200 for +4930123456 at 127.0.0.3",
				"+420603123456": "200 for 603123456 at 127.0.0.4",
				"+420222745111": "200 for reception at 127.0.0.2",
				"+420602123457": "200 for +420602123457 at 127.0.0.3",
				"+420602999999": "200 for +420602999999 at 127.0.0.3",
				"+420602123456": "200 for 420602123456 at 127.0.0.4",
				"+442079460123": "200 for carrier at 127.0.0.2",
				"+420222745112": "404 Unknown",
			} {
				if status := call(number); status != "SIP/2.0 "+want {
					t.Errorf("%s: %s\n%s", number, status, proxy.Log())
				}
			}

			// By chance, one of three gateways gets none of 60 calls in one run of ten thousand million.
			calls := make(map[string]int)
			for range 60 {
				calls[call("+420604000000")]++
			}
			t.Log(calls)
			lab.Equal(t, "gateways that get calls", len(calls), 3)

			if got := here.Run(t, withResolver(lab.Binary(t, "waypost")+" lookup +420602123456")...); !strings.HasPrefix(got, "sip:420602123456@127.0.0.4 ") {
				t.Errorf("through the system's resolver, lookup prints %q", got)
			}
		})
	}
}

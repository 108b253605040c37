//go:build peers

package peers

import (
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

// exchangeFrom sends a request from an address on loopback, and returns the rcode.
func exchangeFrom(t *testing.T, network, from, to string, m *dns.Msg) int {
	t.Helper()
	var local net.Addr = &net.UDPAddr{IP: net.ParseIP(from)}
	if network == "tcp" {
		local = &net.TCPAddr{IP: net.ParseIP(from)}
	}
	client := dns.Client{Net: network, Timeout: lab.Patience, Dialer: &net.Dialer{LocalAddr: local}}
	reply, _, err := client.Exchange(m, to)
	lab.Check(t, err)
	return reply.Rcode
}

func TestRulesSeeTheClientBehindDnsdist(t *testing.T) {
	const (
		writer   = "127.0.0.7"
		reader   = "127.0.0.8"
		outsider = "127.0.0.9"
	)
	properties := "file zone\ndatabase zone.db\nallow_from " + writer + " * *"
	s := lab.NewServer(t).With(lab.Files{"zone": lab.Apex})
	s.Waypost(lab.Zone(origin, properties,
		"express", "proxyproto {\nallow 127.0.0.1/32\n}", "acl {\nblock net "+outsider+"\n}")).Start()

	balancer := lab.NewServer(t)
	balancer.Command = []string{"dnsdist", "--supervised", "--disable-syslog", "--config", "dnsdist.conf"}
	balancer.With(lab.Files{"dnsdist.conf": fmt.Sprintf(`
		setLocal(%q)
		setSecurityPollSuffix("")
		newServer({address = %q, checkName = %q, checkType = "SOA", useProxyProtocol = true})
	`, balancer.Addr, s.Addr, origin)}).Launch().AwaitSerial(origin, 1)

	for _, network := range []string{"udp", "tcp"} {
		var rcodes []int
		for _, client := range []string{writer, reader, outsider} {
			update := lab.Addition(t, origin, network+"."+origin+" TXT "+client)
			rcodes = append(rcodes,
				exchangeFrom(t, network, client, balancer.Addr, lab.Question(origin, dns.TypeSOA)),
				exchangeFrom(t, network, client, balancer.Addr, update))
		}
		const yes, no = dns.RcodeSuccess, dns.RcodeRefused
		lab.Equal(t, "the rcodes over "+network, rcodes, []int{yes, yes, yes, no, no, no})
	}
	s.Stop()
	history := lab.Command{Dir: s.Dir}.Run(t, lab.Binary(t, "waypost"), "zone", "history", "zone.db")
	lab.Equal(t, "how often the history names the writer", strings.Count(history, writer) >= 2, true)
}

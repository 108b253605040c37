//go:build linux

package main

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

// resolveTimeout is how long the client waits for a resolver.
const resolveTimeout = 5 * time.Second

// These are the settings of the contenders.
const (
	defaultStanza = "mirrorselect {\nnetworks " + farNetwork + "\n}"
	tunedStanza   = "mirrorselect {\nnetworks " + farNetwork + "\nwait 300ms\ninterval 1s\n}"

	// smartDNSConfig has verbs for the upstream server and for the directory.
	smartDNSConfig = `bind 127.0.0.1:{port}
server %[1]s
cache-size 16384
cache-persist no
cache-file %[2]s/cache
log-file %[2]s/log
`
	smartDNSTuning = `response-mode fastest-ip
speed-check-mode tcp:443,ping
rr-ttl 1
prefetch-domain yes
serve-expired yes
`
)

// A contender is a resolver that the client asks for the mirrors' addresses.
type contender struct {
	name string
	// server is nil for the ideal, which always knows the best mirror that is alive.
	server *lab.Server
}

// startContenders starts all the resolvers. The ideal comes first.
func startContenders(t lab.T, binary string) []contender {
	return []contender{
		{name: "best mirror"},
		{name: "round robin", server: startCoreDNS(t, binary, "loadbalance")},
		{name: "SmartDNS", server: startSmartDNS(t, "")},
		{name: "SmartDNS, tuned", server: startSmartDNS(t, smartDNSTuning)},
		{name: "mirrorselect", server: startCoreDNS(t, binary, defaultStanza)},
		{name: "mirrorselect, tuned", server: startCoreDNS(t, binary, tunedStanza)},
	}
}

// corefile returns the Corefile of a caching forwarder with one more stanza.
func corefile(stanza string) string {
	return lab.Block(".", stanza, "cache", "forward . "+upstream.String())
}

func startCoreDNS(t lab.T, binary, stanza string) *lab.Server {
	return lab.NewServer(t).CoreDNS(binary, corefile(stanza)).Start()
}

func startSmartDNS(t lab.T, moreConfig string) *lab.Server {
	s := lab.NewServer(t)
	s.Command = []string{"smartdns", "-f", "-p", "-", "-c", s.Dir + "/conf"}
	s.With(lab.Files{"conf": fmt.Sprintf(smartDNSConfig, upstream, s.Dir) + moreConfig})
	s.Launch().Await("a reply", func() bool {
		_, err := s.Try("udp", new(dns.Msg).SetQuestion("ready.example.", dns.TypeTXT), time.Second)
		return err == nil
	})
	return s
}

// resolve returns the addresses that the contender gives for a site, or nil if it gives none in time.
func (c contender) resolve(s *site) []netip.Addr {
	if c.server == nil {
		return []netip.Addr{bestLivingMirror(s)}
	}
	reply, err := c.server.Try("udp", new(dns.Msg).SetQuestion(s.name(), dns.TypeA), resolveTimeout)
	if err != nil {
		return nil
	}
	var addrs []netip.Addr
	for _, rr := range reply.Answer {
		if a, ok := rr.(*dns.A); ok {
			addrs = append(addrs, netip.AddrFrom4([4]byte(a.A.To4())))
		}
	}
	return addrs
}

func bestLivingMirror(s *site) netip.Addr {
	if s.bestIsDead.Load() {
		return address(s.id, secondBestMirror)
	}
	return address(s.id, bestMirror)
}

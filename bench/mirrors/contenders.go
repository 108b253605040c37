//go:build linux

package main

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

// resolveTimeout is how long the client waits for a resolver.
const resolveTimeout = 5 * time.Second

// These are the settings of the contenders.
const (
	defaultStanza = "mirrorselect {\nnetworks " + farNetwork + "\n}"
	// downloadStanza asks for a file of 14 MB, and reads the start of it.
	downloadStanza = "mirrorselect {\nnetworks " + farNetwork + "\nprobe http 80 /14000000\ndownload 256K\n}"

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
	// start is nil for the ideal, which always knows the best mirror that is alive.
	start func(t lab.T, binary string) *lab.Server
	// server is nil until the contender has been started.
	server *lab.Server
}

var (
	ideal = contender{name: "best mirror"}
	// resolvers are those that go by latency, if they measure at all.
	resolvers = []contender{
		{name: "round robin", start: coreDNSWith("loadbalance")},
		{name: "SmartDNS", start: smartDNSWith("")},
		{name: "SmartDNS, tuned", start: smartDNSWith(smartDNSTuning)},
		{name: "mirrorselect", start: coreDNSWith(defaultStanza)},
	}
	downloading = contender{name: "mirrorselect, download", start: coreDNSWith(downloadStanza)}
)

// startAll returns copies of some contenders, each with a server of its own.
func startAll(t lab.T, binary string, contenders []contender) []contender {
	started := slices.Clone(contenders)
	for i, c := range started {
		if c.start != nil {
			started[i].server = c.start(t, binary)
		}
	}
	return started
}

func stopAll(started []contender) {
	for _, c := range started {
		if c.server != nil {
			c.server.Kill()
		}
	}
}

// corefile returns the Corefile of a caching forwarder with one more stanza.
func corefile(stanza string) string {
	return lab.Block(".", stanza, "cache", "forward . "+upstream.String())
}

func coreDNSWith(stanza string) func(lab.T, string) *lab.Server {
	return func(t lab.T, binary string) *lab.Server {
		return lab.NewServer(t).CoreDNS(binary, corefile(stanza)).Start()
	}
}

func smartDNSWith(moreConfig string) func(lab.T, string) *lab.Server {
	return func(t lab.T, _ string) *lab.Server { return startSmartDNS(t, moreConfig) }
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

// resolve returns the addresses that the contender gives for a site, and their TTL. There are none if it
// does not reply in time.
func (c contender) resolve(s *site) (addrs []netip.Addr, ttl time.Duration) {
	if c.server == nil {
		return []netip.Addr{bestLivingMirror(s)}, 0
	}
	reply, err := c.server.Try("udp", new(dns.Msg).SetQuestion(s.name(), dns.TypeA), resolveTimeout)
	if err != nil {
		return nil, 0
	}
	for _, rr := range reply.Answer {
		if a, ok := rr.(*dns.A); ok {
			addrs = append(addrs, netip.AddrFrom4([4]byte(a.A.To4())))
			ttl = time.Duration(a.Hdr.Ttl) * time.Second
		}
	}
	return addrs, ttl
}

func bestLivingMirror(s *site) netip.Addr {
	if s.bestIsDead.Load() {
		return address(s.id, secondBestMirror)
	}
	return address(s.id, bestMirror)
}

package express

import (
	"bytes"
	"fmt"
	stdlog "log"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	_ "github.com/coredns/coredns/plugin/bind"
	_ "github.com/coredns/coredns/plugin/cache"
	_ "github.com/coredns/coredns/plugin/erratic"
	_ "github.com/coredns/coredns/plugin/errors"
	_ "github.com/coredns/coredns/plugin/metrics"
	_ "github.com/coredns/coredns/plugin/minimal"
	_ "github.com/coredns/coredns/plugin/nsid"
	_ "github.com/coredns/coredns/plugin/proxyproto"
	_ "github.com/coredns/coredns/plugin/root"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/host/instance"
	"github.com/waypost-dns/waypost/internal/host/internals"
	"github.com/waypost-dns/waypost/internal/lab"
	_ "github.com/waypost-dns/waypost/plugin/dynupdate"
	_ "github.com/waypost-dns/waypost/plugin/enum"
	_ "github.com/waypost-dns/waypost/plugin/mirrorselect"
)

// captured is the site of the last instance, as the plugin would make it.
var captured *Site

// logLines counts what the process logs.
var logLines lineCounter

type lineCounter struct{ atomic.Int64 }

func (c *lineCounter) Write(line []byte) (int, error) {
	// Only the log plugin's lines count, since the zones also log in the background.
	if bytes.Contains(line, []byte(logMark)) {
		c.Add(1)
	}
	return len(line), nil
}

const logMark = "query-was-logged"

func init() {
	dnsserver.Quiet = true
	dnsserver.Directives = strings.Fields(`root capture proxyproto nsid bufsize bind prometheus errors log
		mirrorselect loadbalance acl enum cache minimal dynupdate erratic`)
	stdlog.SetOutput(&logLines)
	plugin.Register("capture", func(c *caddy.Controller) error {
		var blocks []*Block
		captured = &Site{Limits: Limits{Concurrency: DefaultConcurrency, Connections: DefaultConnections}}
		c.OnStartup(func() error {
			all, err := instance.Listeners(c)
			if err != nil {
				return err
			}
			blocks = new(Blocks).Of(all[0].Configs)
			captured.Balancers, err = NewBalancers(blocks)
			if err != nil {
				return err
			}
			captured.Server, err = internals.NewServer("dns://test", all[0].Configs)
			return err
		})
		instance.AfterStartup(c, func() error {
			captured.Routes = NewRoutes("dns://test", blocks)
			return nil
		})
		return nil
	})
}

var records = lab.Apex + `
@ NS ns
@ MX 10 Mail
ns A 192.0.2.1
Mail A 192.0.2.2
Mail AAAA 2001:db8::2
a TXT "quote \" and \255"
a CAA 0 issue "back\\slash"
a SRV 1 2 3 many
a.b.c NAPTR 1 1 "s" "SIP+D2U" "" a
*.c TXT wild
*.w CNAME a
alias CNAME x.w
loop CNAME loop
out CNAME a.plain.test.
gone CNAME nowhere
d DNAME c
long DNAME ` + strings.Repeat(strings.Repeat("x", 58)+".", 4) + `
child NS ns.child
child NS many
child DS 1 13 2 ` + strings.Repeat("00", 32) + `
ns.child A 192.0.2.3
open NS ns.open
$GENERATE 1-40 ns.open A 192.0.2.$
$GENERATE 1-40 many A 192.0.2.$
$GENERATE 1-90 big TXT "$ ` + strings.Repeat("x", 60) + `"
$GENERATE 1-30 mx MX 1 host$.Example.NET.
a\.b\000 A 192.0.2.4
`

const table = `number,uri
+4201,sip:one@example.org
+4201,mailto:one@example.org
+42022*,sip:{number}@example.org
+420300..+420319,sip:{digits}@example.org
ean:9788020009807,https://example.org/
plate:CZ4,tel:+1
`

var zones = []string{"plain.test.", "nsec.test.", "nsec3.test.", "child.nsec.test.", "e164.arpa.", "both.test.", "test."}

const (
	liveStanza  = "dynupdate {\nfile zone\n%s\n}\n"
	tableStanza = "enum {\nnumbers numbers.csv\n%s\n}\n"
)

func live(properties string) string { return fmt.Sprintf(liveStanza, properties) }

// startSite runs a server in this process, with zones of every kind.
func startSite(t testing.TB) *Site {
	t.Helper()
	return startBlocks(t, zones, []string{
		"cache\n" + live(""),
		live("sign keys"),
		live("sign keys nsec3"),
		live(""),
		fmt.Sprintf(tableStanza, "region CZ\nspace ean ean.e164.arpa\nspace plate plate.e164.arpa\ndial d.e164.arpa"),
		fmt.Sprintf(tableStanza, "fallthrough 2.4.both.test") + live(""),
	})
}

// startBlocks runs a server in this process, with a block for each text of stanzas.
func startBlocks(t testing.TB, origins, stanzas []string) *Site {
	t.Helper()
	dir := t.TempDir()
	longURIs := "+4209,sip:" + strings.Repeat("x", 200) + "\n" +
		"+4209,sip:" + strings.Repeat("y", 220) + "\n" +
		"+4209,h323:" + strings.Repeat("y", 220)
	lab.Files{"zone": records, "numbers.csv": table + longURIs, "weights": ""}.Write(t, dir)

	const block = "%s:0 {\nroot %s\nbind 127.0.0.1\nprometheus 127.0.0.1:0\n%s\n}\n"
	corefile := fmt.Sprintf(block, origins[0], dir, "capture\n"+stanzas[0])
	for i := 1; i < len(stanzas); i++ {
		corefile += fmt.Sprintf(block, origins[i], dir, stanzas[i])
	}
	server, err := caddy.Start(caddy.CaddyfileInput{ServerTypeName: "dns", Contents: []byte(corefile)})
	lab.Check(t, err)
	t.Cleanup(func() {
		_ = server.Stop()
		server.ShutdownCallbacks()
	})
	return captured
}

var testClient = netip.MustParseAddrPort("127.0.0.1:5353")

// viaChain returns nil for no reply.
func viaChain(site *Site, message []byte, from arrival) []byte {
	reply, _ := viaExchange(site, message, from)
	return reply
}

func viaExchange(site *Site, message []byte, from arrival) (reply []byte, x *exchange) {
	x = &exchange{site: site, local: net.UDPAddrFromAddrPort(testClient), remote: net.UDPAddrFromAddrPort(from.client)}
	if from.stream {
		x.remote = net.TCPAddrFromAddrPort(from.client)
	}
	x.send = func(sent []byte) error {
		reply = sent
		return nil
	}
	x.serve(slices.Clone(message))
	return reply, x
}

func pack(t testing.TB, m *dns.Msg) []byte {
	t.Helper()
	message, err := m.Pack()
	lab.Check(t, err)
	return message
}

func unpack(t testing.TB, message []byte) *dns.Msg {
	t.Helper()
	m := new(dns.Msg)
	if err := m.Unpack(message); err != nil {
		t.Fatalf("%x: %v", message, err)
	}
	return m
}

package internals

import (
	"errors"
	"testing"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin/acl"
	"github.com/coredns/coredns/plugin/loadbalance"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestACLZones(t *testing.T) {
	rules := handlerOf(t, "acl", "acl a.test B.test {\nblock\n}\nacl {\nallow\n}").(acl.ACL)
	lab.Equal(t, "the zones", ACLZones(rules), []string{"a.test.", "b.test.", "."})
}

func TestOnlyShuffles(t *testing.T) {
	dir := t.TempDir()
	lab.Files{"weights": ""}.Write(t, dir)
	for arguments, want := range map[string]bool{
		"":                                    true,
		"round_robin":                         true,
		"round_robin {\nprefer 10.0.0.0/8\n}": false,
		"weighted " + dir + "/weights":        false,
	} {
		balancer := handlerOf(t, "loadbalance", "loadbalance "+arguments).(loadbalance.LoadBalance)
		lab.Equal(t, "with "+arguments, OnlyShuffles(balancer), want)
	}
}

func TestAllowsOpcode(t *testing.T) {
	config := new(dnsserver.Config)
	before := AllowsOpcode(config, dns.OpcodeUpdate)
	config.AllowOpcode(dns.OpcodeUpdate)
	lab.Equal(t, "before and after", []bool{before, AllowsOpcode(config, dns.OpcodeUpdate)}, []bool{false, true})
}

func TestEditServers(t *testing.T) {
	refusal := errors.New("no server may start")
	var zoneAtEdit string
	// No directive comes after this one, so no plugin misses its block.
	_, err := tryStart(t, "test:0 {\nbind 127.0.0.1\nlate_probe\n}", func(c *caddy.Controller) error {
		EditServers(c, func(servers []caddy.Server) ([]caddy.Server, error) {
			lab.Equal(t, "the address", servers[0].(*dnsserver.Server).Addr, "dns://127.0.0.1:0")
			zoneAtEdit = dnsserver.GetConfig(c).Zone
			return nil, refusal
		})
		return nil
	})
	lab.Equal(t, "it is the refusal", errors.Is(err, refusal), true)
	lab.Equal(t, "the block", zoneAtEdit, "test.")
}

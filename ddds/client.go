package ddds

import (
	"context"
	"fmt"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/base/hostport"
	"github.com/waypost-dns/waypost/internal/zone"
)

// DefaultTimeout limits a call of Client.Rules whose context has no deadline.
const DefaultTimeout = 10 * time.Second

const resolvConf = "/etc/resolv.conf"

// Client is the Source that asks the DNS. It follows CNAME, DNAME and referrals, so its servers may be
// resolvers or authoritative. A referral is followed on the port of the server that gave it. It checks
// no signatures.
type Client struct {
	// Servers are HOST or HOST:PORT. With none, they are those of /etc/resolv.conf.
	Servers []string
}

// Rules returns the NAPTR records of a name. It implements Source.
func (c Client) Rules(ctx context.Context, name string) ([]Rule, error) {
	if _, ok := ctx.Deadline(); !ok {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, DefaultTimeout)
		defer cancel()
	}
	servers, err := c.addresses()
	if err != nil {
		return nil, err
	}
	r := &resolution{firstServers: servers}
	records, err := r.resolve(ctx, dns.Fqdn(name), dns.TypeNAPTR, 0)
	if err != nil {
		return nil, fmt.Errorf("asking for %s: %w", name, err)
	}

	var rules []Rule
	for _, rr := range records {
		if record, err := zone.FromMessage(rr); err == nil {
			rules = append(rules, Rule(record.NAPTR()))
		}
	}
	return rules, nil
}

// addresses returns the HOST:PORT of each server to start with.
func (c Client) addresses() ([]string, error) {
	servers := c.Servers
	if len(servers) == 0 {
		config, err := dns.ClientConfigFromFile(resolvConf)
		if err != nil || len(config.Servers) == 0 {
			return nil, fmt.Errorf("%s names no resolver, so a server must be given", resolvConf)
		}
		servers = config.Servers
	}
	addresses := make([]string, len(servers))
	for i, server := range servers {
		addresses[i] = hostport.WithDNSPort(server)
	}
	return addresses, nil
}

package ddds

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/base/hostport"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// DefaultTimeout limits a call of Client.Rules whose context has no deadline.
	DefaultTimeout = 10 * time.Second

	attemptTimeout = 2 * time.Second
	udpSize        = 1232
	// maxQueries is for one name, with its aliases, its referrals and their servers' addresses.
	maxQueries = 64
	maxAliases = 11
	// maxGlueless is how deep the address of one name server may depend on that of another.
	maxGlueless = 3

	resolvConf = "/etc/resolv.conf"
)

// Client is the Source that asks the DNS. It follows CNAME, DNAME and referrals,
// so its servers may be resolvers or authoritative. A referral is followed on the
// port of the server that gave it. It checks no signatures.
type Client struct {
	// Servers are HOST or HOST:PORT. With none, they are those of /etc/resolv.conf.
	Servers []string
}

// Rules implements Source.
func (c Client) Rules(ctx context.Context, name string) ([]Rule, error) {
	if _, ok := ctx.Deadline(); !ok {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, DefaultTimeout)
		defer cancel()
	}
	start, err := c.addresses()
	if err != nil {
		return nil, err
	}
	records, err := (&resolution{start: start}).resolve(ctx, dns.Fqdn(name), dns.TypeNAPTR, 0)
	if err != nil {
		return nil, fmt.Errorf("asking for %s: %w", name, err)
	}
	var rules []Rule
	for _, rr := range records {
		if r, err := zone.FromMessage(rr); err == nil {
			rules = append(rules, Rule(r.NAPTR()))
		}
	}
	return rules, nil
}

func (c Client) addresses() (addresses []string, err error) {
	servers := c.Servers
	if len(servers) == 0 {
		config, err := dns.ClientConfigFromFile(resolvConf)
		if err != nil || len(config.Servers) == 0 {
			return nil, fmt.Errorf("%s names no resolver, so a server must be given", resolvConf)
		}
		servers = config.Servers
	}
	for _, server := range servers {
		addresses = append(addresses, hostport.DNS(server))
	}
	return addresses, nil
}

type resolution struct {
	start   []string
	queries int
}

var errTooManyQueries = fmt.Errorf("%d queries have led to no answer", maxQueries)

func (r *resolution) resolve(ctx context.Context, name string, qtype uint16, glueless int) ([]dns.RR, error) {
	servers, cut, aliases := r.start, ".", 0
	for {
		m, from, err := r.ask(ctx, servers, name, qtype)
		if err != nil {
			return nil, err
		}
		asked := name
		for next := alias(m.Answer, name); next != ""; next = alias(m.Answer, name) {
			aliases++
			if aliases > maxAliases {
				return nil, fmt.Errorf("it has more than %d aliases in a row, or a loop of them", maxAliases)
			}
			name = next
		}
		if found := owned(m.Answer, name, qtype); found != nil || m.Rcode == dns.RcodeNameError {
			return found, nil
		}

		child, hosts := referral(m, name)
		switch {
		case slices.ContainsFunc(m.Ns, func(rr dns.RR) bool { return rr.Header().Rrtype == dns.TypeSOA }):
			return nil, nil
		case hosts != nil && (name != asked || !m.Authoritative && dns.CountLabel(child) > dns.CountLabel(cut)):
			servers, err = r.serversOf(ctx, hosts, m.Extra, from, glueless)
			if err != nil {
				return nil, fmt.Errorf("no name server of %s has an address: %w", child, err)
			}
			cut = child
		case name != asked:
			servers, cut = r.start, "."
		case m.Authoritative || m.RecursionAvailable:
			return nil, nil
		default:
			return nil, fmt.Errorf("%s neither answers nor refers to a closer server", from)
		}
	}
}

func owned(records []dns.RR, name string, rrtype uint16) (found []dns.RR) {
	for _, rr := range records {
		if h := rr.Header(); h.Rrtype == rrtype && h.Class == dns.ClassINET && strings.EqualFold(h.Name, name) {
			found = append(found, rr)
		}
	}
	return found
}

// alias returns the name that an answer puts in place of another, or "".
func alias(answer []dns.RR, name string) (target string) {
	for _, rr := range answer {
		switch rr := rr.(type) {
		case *dns.CNAME:
			if strings.EqualFold(rr.Hdr.Name, name) {
				return rr.Target
			}
		case *dns.DNAME: // in case its CNAME is missing
			if above := len(name) - len(rr.Hdr.Name); above > 0 && dns.IsSubDomain(rr.Hdr.Name, name) {
				target = name[:above] + strings.TrimPrefix(rr.Target, ".")
			}
		}
	}
	return target
}

func referral(m *dns.Msg, name string) (child string, hosts []string) {
	for _, rr := range m.Ns {
		if ns, ok := rr.(*dns.NS); ok && dns.IsSubDomain(ns.Hdr.Name, name) {
			child, hosts = ns.Hdr.Name, append(hosts, ns.Ns)
		}
	}
	return child, hosts
}

func (r *resolution) serversOf(ctx context.Context, hosts []string, glue []dns.RR, referrer string, glueless int) (servers []string, err error) {
	_, port, _ := net.SplitHostPort(referrer)
	add := func(records []dns.RR) {
		for _, rr := range records {
			if address := dns.Field(rr, 1); address != "" {
				servers = append(servers, net.JoinHostPort(address, port))
			}
		}
	}
	families := []uint16{dns.TypeA, dns.TypeAAAA}
	for _, qtype := range families {
		for _, host := range hosts {
			add(owned(glue, host, qtype))
		}
	}
	err = errors.New("there is no glue")
	// Two are enough to outlast one that is down.
	for i, hasGlue := 0, servers != nil; !hasGlue && glueless < maxGlueless && i < 2*len(hosts) && len(servers) < 2; i++ {
		if i == len(hosts) && servers != nil {
			break
		}
		records, failure := r.resolve(ctx, hosts[i%len(hosts)], families[i/len(hosts)], glueless+1)
		add(records)
		if failure != nil {
			err = failure
		}
	}
	if servers == nil {
		return nil, err
	}
	return servers, nil
}

// ask returns the first reply that is NOERROR or NXDOMAIN. Servers that are silent
// get a second try over UDP, and a third over TCP.
func (r *resolution) ask(ctx context.Context, servers []string, name string, qtype uint16) (m *dns.Msg, from string, err error) {
	var refusal error // says more than silence does
	for _, network := range []string{"udp", "udp", "tcp"} {
		var silent []string
		for _, server := range servers {
			r.queries++
			if r.queries > maxQueries {
				return nil, "", errTooManyQueries
			}
			m, err = exchange(ctx, network, server, name, qtype)
			switch {
			case err == nil && (m.Rcode == dns.RcodeSuccess || m.Rcode == dns.RcodeNameError):
				return m, server, nil
			case err == nil:
				refusal = fmt.Errorf("%s replies %s", server, dns.RcodeToString[m.Rcode])
			case ctx.Err() != nil:
				return nil, "", fmt.Errorf("%s has not replied in time: %w", server, ctx.Err())
			default:
				silent = append(silent, server)
			}
		}
		servers = silent
	}
	return nil, "", cmp.Or(refusal, err)
}

func exchange(ctx context.Context, network, server, name string, qtype uint16) (*dns.Msg, error) {
	client := dns.Client{Net: network, Timeout: attemptTimeout}
	q := new(dns.Msg).SetQuestion(name, qtype).SetEdns0(udpSize, false)
	m, _, err := client.ExchangeContext(ctx, q, server)
	if err == nil && m.Rcode == dns.RcodeFormatError { // a server that knows no EDNS
		q.Extra = nil
		m, _, err = client.ExchangeContext(ctx, q, server)
	}
	if m != nil && m.Truncated && network == "udp" {
		client.Net = "tcp"
		m, _, err = client.ExchangeContext(ctx, q, server)
	}
	if err == nil && len(m.Question) > 0 && (!strings.EqualFold(m.Question[0].Name, name) || m.Question[0].Qtype != qtype) {
		err = fmt.Errorf("%s replies to another question", server)
	}
	return m, err
}

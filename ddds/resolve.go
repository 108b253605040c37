package ddds

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"

	"github.com/miekg/dns"
)

const (
	// maxAliases is how many CNAME and DNAME records may lead from one name to its records.
	maxAliases = 11
	// maxGluelessDepth is how deep the address of one name server may depend on that of another.
	maxGluelessDepth = 3
	// enoughAddresses is how many addresses of name servers are looked up. Two outlast one that is down.
	enoughAddresses = 2
)

// addressTypes has the types of address records, in the order in which they are used.
var addressTypes = [...]uint16{dns.TypeA, dns.TypeAAAA}

// A resolution is the work for one name, with its aliases, its referrals and their servers' addresses.
type resolution struct {
	firstServers []string
	queries      int // How many it has sent.
}

// resolve returns the records of a name and type, or none if the DNS says that there are none. The depth
// counts the referrals without glue for whose sake the name is resolved.
func (r *resolution) resolve(ctx context.Context, name string, qtype uint16, depth int) ([]dns.RR, error) {
	servers := r.firstServers
	serversZone := "." // The zone to which the last referral has led.
	aliases := 0
	for {
		reply, from, err := r.ask(ctx, servers, name, qtype)
		if err != nil {
			return nil, err
		}
		target, err := followAliases(reply.Answer, name, &aliases)
		if err != nil {
			return nil, err
		}
		isAlias := target != name
		name = target

		found := recordsOf(reply.Answer, name, qtype)
		if found != nil || isDenial(reply) {
			return found, nil
		}

		// Unless an alias has led elsewhere, a referral counts only if it leads further down.
		child, hosts := referralIn(reply, name)
		leadsDown := !reply.Authoritative && dns.CountLabel(child) > dns.CountLabel(serversZone)
		switch {
		case hosts != nil && (isAlias || leadsDown):
			servers, err = r.referredServers(ctx, hosts, reply.Extra, from, depth)
			if err != nil {
				return nil, fmt.Errorf("no name server of %s has an address: %w", child, err)
			}
			serversZone = child
		case isAlias:
			servers = r.firstServers
			serversZone = "."
		case reply.Authoritative || reply.RecursionAvailable:
			return nil, nil
		default:
			return nil, fmt.Errorf("%s neither answers nor refers to a closer server", from)
		}
	}
}

// isDenial reports whether a reply says that the name, or its records of the type, do not exist.
func isDenial(reply *dns.Msg) bool {
	isSOA := func(rr dns.RR) bool { return rr.Header().Rrtype == dns.TypeSOA }
	return reply.Rcode == dns.RcodeNameError || slices.ContainsFunc(reply.Ns, isSOA)
}

// recordsOf returns those records of a section that have a name and a type.
func recordsOf(section []dns.RR, name string, rrtype uint16) []dns.RR {
	var found []dns.RR
	for _, rr := range section {
		header := rr.Header()
		if header.Rrtype == rrtype && header.Class == dns.ClassINET && strings.EqualFold(header.Name, name) {
			found = append(found, rr)
		}
	}
	return found
}

// followAliases returns the name to which the aliases in an answer lead, and adds them to a count.
func followAliases(answer []dns.RR, name string, count *int) (string, error) {
	for {
		target := aliasTarget(answer, name)
		if target == "" {
			return name, nil
		}
		*count++
		if *count > maxAliases {
			return "", fmt.Errorf("it has more than %d aliases in a row, or a loop of them", maxAliases)
		}
		name = target
	}
}

// aliasTarget returns the name that an answer puts in the place of another, or "". A DNAME is used only
// if the CNAME that should come with it is missing.
func aliasTarget(answer []dns.RR, name string) string {
	target := ""
	for _, rr := range answer {
		switch rr := rr.(type) {
		case *dns.CNAME:
			if strings.EqualFold(rr.Hdr.Name, name) {
				return rr.Target
			}
		case *dns.DNAME:
			prefixLen := len(name) - len(rr.Hdr.Name)
			if prefixLen > 0 && dns.IsSubDomain(rr.Hdr.Name, name) {
				target = name[:prefixLen] + strings.TrimPrefix(rr.Target, ".")
			}
		}
	}
	return target
}

// referralIn returns the zone above a name for which a reply lists name servers, and their host names.
func referralIn(reply *dns.Msg, name string) (child string, hosts []string) {
	for _, rr := range reply.Ns {
		if ns, ok := rr.(*dns.NS); ok && dns.IsSubDomain(ns.Hdr.Name, name) {
			child = ns.Hdr.Name
			hosts = append(hosts, ns.Ns)
		}
	}
	return child, hosts
}

// referredServers returns the addresses of a referral's hosts, with the port of the server that has
// referred to them. They come from the glue if there is any, and are looked up otherwise.
func (r *resolution) referredServers(
	ctx context.Context, hosts []string, glue []dns.RR, referrer string, depth int,
) ([]string, error) {
	_, port, _ := net.SplitHostPort(referrer)
	var servers []string
	for _, qtype := range addressTypes {
		for _, host := range hosts {
			servers = appendAddresses(servers, recordsOf(glue, host, qtype), port)
		}
	}
	if servers != nil {
		return servers, nil
	}
	return r.lookUpServers(ctx, hosts, port, depth)
}

// lookUpServers resolves hosts until it has enough addresses. It asks for IPv6 addresses only if no
// host has one of IPv4.
func (r *resolution) lookUpServers(ctx context.Context, hosts []string, port string, depth int) ([]string, error) {
	lastFailure := errors.New("there is no glue")
	if depth >= maxGluelessDepth {
		return nil, lastFailure
	}
	var servers []string
	for _, qtype := range addressTypes {
		for _, host := range hosts {
			records, err := r.resolve(ctx, host, qtype, depth+1)
			if err != nil {
				lastFailure = err
			}
			servers = appendAddresses(servers, records, port)
			if len(servers) >= enoughAddresses {
				break
			}
		}
		if servers != nil {
			return servers, nil
		}
	}
	return nil, lastFailure
}

// appendAddresses appends the address of each A or AAAA record, with a port.
func appendAddresses(servers []string, records []dns.RR, port string) []string {
	for _, rr := range records {
		if address := dns.Field(rr, 1); address != "" {
			servers = append(servers, net.JoinHostPort(address, port))
		}
	}
	return servers
}

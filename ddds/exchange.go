package ddds

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/miekg/dns"
)

const (
	// attemptTimeout is how long one server has for one reply.
	attemptTimeout = 2 * time.Second
	// udpSize is the largest reply that a query asks for over UDP.
	udpSize = 1232
	// maxQueries is how many queries one resolution may send.
	maxQueries = 64
)

var errTooManyQueries = fmt.Errorf("%d queries have led to no answer", maxQueries)

// ask tries servers in turn, and returns the first reply that is NOERROR or NXDOMAIN with the server
// that gave it. Servers that are silent get a second try over UDP, and a third over TCP.
func (r *resolution) ask(ctx context.Context, servers []string, name string, qtype uint16) (*dns.Msg, string, error) {
	var lastRefusal, lastSilence error
	for _, network := range []string{"udp", "udp", "tcp"} {
		var silent []string
		for _, server := range servers {
			r.queries++
			if r.queries > maxQueries {
				return nil, "", errTooManyQueries
			}
			reply, err := exchange(ctx, network, server, name, qtype)
			switch {
			case err != nil && ctx.Err() != nil:
				return nil, "", fmt.Errorf("%s has not replied in time: %w", server, ctx.Err())
			case err != nil:
				lastSilence = err
				silent = append(silent, server)
			case reply.Rcode == dns.RcodeSuccess || reply.Rcode == dns.RcodeNameError:
				return reply, server, nil
			default:
				lastRefusal = fmt.Errorf("%s replies %s", server, dns.RcodeToString[reply.Rcode])
			}
		}
		servers = silent
	}
	// A refusal tells the user more than silence does.
	return nil, "", cmp.Or(lastRefusal, lastSilence)
}

// exchange puts one question to one server. It asks again without EDNS if the server does not know
// that, and over TCP if the reply is truncated.
func exchange(ctx context.Context, network, server, name string, qtype uint16) (*dns.Msg, error) {
	client := dns.Client{Net: network, Timeout: attemptTimeout}
	query := new(dns.Msg).SetQuestion(name, qtype).SetEdns0(udpSize, false)
	reply, _, err := client.ExchangeContext(ctx, query, server)
	if err == nil && reply.Rcode == dns.RcodeFormatError {
		query.Extra = nil
		reply, _, err = client.ExchangeContext(ctx, query, server)
	}
	// A truncated reply may come with an error, if it was cut in the middle of a record.
	if reply != nil && reply.Truncated && network == "udp" {
		client.Net = "tcp"
		reply, _, err = client.ExchangeContext(ctx, query, server)
	}
	if err != nil {
		return nil, err
	}
	if hasOtherQuestion(reply, name, qtype) {
		return nil, fmt.Errorf("%s replies to another question", server)
	}
	return reply, nil
}

// hasOtherQuestion reports whether a reply has a question that is not the one asked. It may have none.
func hasOtherQuestion(reply *dns.Msg, name string, qtype uint16) bool {
	if len(reply.Question) == 0 {
		return false
	}
	question := reply.Question[0]
	return !strings.EqualFold(question.Name, name) || question.Qtype != qtype
}

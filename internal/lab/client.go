package lab

import (
	"errors"
	"slices"
	"time"

	"github.com/miekg/dns"
)

// Client sends DNS messages to one server. It has the lab's key.
type Client struct {
	T    T
	Addr string
}

// Try sends a message over "udp" or "tcp".
func (c Client) Try(network string, m *dns.Msg, timeout time.Duration) (*dns.Msg, error) {
	client := dns.Client{Net: network, Timeout: timeout, TsigSecret: map[string]string{KeyName: KeySecret}}
	reply, _, err := client.Exchange(m, c.Addr)
	// miekg/dns takes any signed NOTAUTH for a failure of the signature.
	if errors.Is(err, dns.ErrAuth) {
		err = nil
	}
	return reply, err
}

// Exchange is Try for a message that must get a reply.
func (c Client) Exchange(network string, m *dns.Msg) *dns.Msg {
	c.T.Helper()
	reply, err := c.Try(network, m, Patience)
	Check(c.T, err)
	return reply
}

// Query asks a Question over UDP.
func (c Client) Query(name string, qtype uint16) *dns.Msg {
	c.T.Helper()
	return c.Exchange("udp", Question(name, qtype))
}

// Answer returns the Texts of the answer to a Query.
func (c Client) Answer(name string, qtype uint16) []string {
	c.T.Helper()
	return Texts(c.Query(name, qtype).Answer)
}

// Validated returns the tags of a zone's keys that have a valid signature on an answer. It ends the
// test if there are none.
func (c Client) Validated(zone, name string, qtype uint16) []uint16 {
	c.T.Helper()
	answer := c.Exchange("tcp", Secure(name, qtype)).Answer
	set := slices.DeleteFunc(slices.Clone(answer), func(rr dns.RR) bool { return rr.Header().Rrtype != qtype })
	keys := c.Exchange("tcp", Question(zone, dns.TypeDNSKEY)).Answer

	var tags []uint16
	for _, key := range keys {
		for _, rr := range answer {
			if signature, ok := rr.(*dns.RRSIG); ok && signature.Verify(key.(*dns.DNSKEY), set) == nil {
				tags = append(tags, signature.KeyTag)
			}
		}
	}
	if tags == nil {
		c.T.Fatalf("nothing signs %v", answer)
	}
	return tags
}

// Update signs and sends an update that must succeed.
func (c Client) Update(m *dns.Msg) {
	c.T.Helper()
	if reply := c.Exchange("tcp", Sign(m)); reply.Rcode != dns.RcodeSuccess {
		c.T.Fatalf("the update failed:\n%s", reply)
	}
}

// Serial returns a zone's serial, and false if the server does not give one.
func (c Client) Serial(zone string) (uint32, bool) {
	reply, err := c.Try("udp", Question(zone, dns.TypeSOA), time.Second)
	if err != nil || len(reply.Answer) == 0 {
		return 0, false
	}
	soa, ok := reply.Answer[0].(*dns.SOA)
	if !ok {
		return 0, false
	}
	return soa.Serial, true
}

// Listening reports whether the server replies at all.
func (c Client) Listening() bool {
	m := Question(".", dns.TypeSOA)
	// A query with an unknown version of EDNS gets an error at once, and is never forwarded.
	m.IsEdns0().SetVersion(1)
	_, err := c.Try("udp", m, time.Second)
	return err == nil
}

// AXFR fetches a zone, with the lab's key.
func (c Client) AXFR(zone string) []dns.RR {
	c.T.Helper()
	return c.transfer(new(dns.Msg).SetAxfr(zone))
}

// IXFR fetches the changes since a serial, with the lab's key.
func (c Client) IXFR(zone string, serial uint32) []dns.RR {
	c.T.Helper()
	return c.transfer(new(dns.Msg).SetIxfr(zone, serial, ".", "."))
}

func (c Client) transfer(m *dns.Msg) []dns.RR {
	c.T.Helper()
	transfer := dns.Transfer{TsigSecret: map[string]string{KeyName: KeySecret}, ReadTimeout: Patience}
	envelopes, err := transfer.In(Sign(m), c.Addr)
	Check(c.T, err)

	var rrs []dns.RR
	for envelope := range envelopes {
		Check(c.T, envelope.Error)
		rrs = append(rrs, envelope.RR...)
	}
	return rrs
}

// Contents returns the Texts of a zone, sorted, with its SOA only once.
func (c Client) Contents(zone string) []string {
	c.T.Helper()
	texts := Texts(c.AXFR(zone)[1:])
	slices.Sort(texts)
	return texts
}

package lab

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"
)

// Client talks to one server.
type Client struct {
	T    T
	Addr string
}

// RRs parses records, one from each text.
func RRs(t T, texts ...string) []dns.RR {
	t.Helper()
	rrs := make([]dns.RR, len(texts))
	for i, text := range texts {
		var err error
		rrs[i], err = dns.NewRR(text)
		Check(t, err)
	}
	return rrs
}

// Texts writes records as "owner TTL TYPE data", and leaves out OPT and TSIG.
func Texts(rrs []dns.RR) []string {
	var texts []string
	for _, rr := range rrs {
		if h := rr.Header(); h.Rrtype != dns.TypeOPT && h.Rrtype != dns.TypeTSIG {
			texts = append(texts, strings.Join(slices.Delete(strings.SplitN(rr.String(), "\t", 5), 2, 3), " "))
		}
	}
	return texts
}

// Sign adds the lab's key to a message.
func Sign(m *dns.Msg) *dns.Msg { return m.SetTsig(KeyName, dns.HmacSHA256, 300, time.Now().Unix()) }

// Question makes a query with EDNS that does not ask for recursion.
func Question(name string, qtype uint16) *dns.Msg {
	m := new(dns.Msg).SetQuestion(name, qtype).SetEdns0(1232, false)
	m.RecursionDesired = false
	return m
}

// Secure is a Question that asks for signatures and proofs.
func Secure(name string, qtype uint16) *dns.Msg {
	m := Question(name, qtype)
	m.IsEdns0().SetDo()
	return m
}

// Addition makes an unsigned update, with EDNS, that adds records.
func Addition(t T, zone string, records ...string) *dns.Msg {
	t.Helper()
	m := new(dns.Msg).SetUpdate(zone).SetEdns0(1232, false)
	m.Insert(RRs(t, records...))
	return m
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

// Validated returns the tags of a zone's keys that sign an answer, which some must.
func (c Client) Validated(zone, name string, qtype uint16) (tags []uint16) {
	c.T.Helper()
	answer := c.Exchange("tcp", Secure(name, qtype)).Answer
	set := slices.DeleteFunc(slices.Clone(answer), func(rr dns.RR) bool { return rr.Header().Rrtype != qtype })
	for _, key := range c.Exchange("tcp", Question(zone, dns.TypeDNSKEY)).Answer {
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
	m.IsEdns0().SetVersion(1) // gets an error at once, and is never forwarded
	_, err := c.Try("udp", m, time.Second)
	return err == nil
}

// AXFR fetches a zone, signed.
func (c Client) AXFR(zone string) []dns.RR {
	c.T.Helper()
	return c.transfer(new(dns.Msg).SetAxfr(zone))
}

// IXFR fetches the changes since a serial, signed.
func (c Client) IXFR(zone string, serial uint32) []dns.RR {
	c.T.Helper()
	return c.transfer(new(dns.Msg).SetIxfr(zone, serial, ".", "."))
}

func (c Client) transfer(m *dns.Msg) (rrs []dns.RR) {
	c.T.Helper()
	transfer := dns.Transfer{TsigSecret: map[string]string{KeyName: KeySecret}, ReadTimeout: Patience}
	envelopes, err := transfer.In(Sign(m), c.Addr)
	Check(c.T, err)
	for e := range envelopes {
		Check(c.T, e.Error)
		rrs = append(rrs, e.RR...)
	}
	return rrs
}

// Contents returns the Texts of a zone, sorted.
func (c Client) Contents(zone string) []string {
	c.T.Helper()
	return slices.Sorted(slices.Values(Texts(c.AXFR(zone)[1:])))
}

package lab

import (
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"
)

const (
	// ednsSize is the largest UDP reply that the lab's messages accept.
	ednsSize = 1232
	// tsigFudge is how many seconds the clocks of signer and verifier may differ by.
	tsigFudge = 300
)

// RRs parses records, one from each text.
func RRs(t T, texts ...string) []dns.RR {
	t.Helper()
	rrs := make([]dns.RR, len(texts))
	for i, text := range texts {
		rr, err := dns.NewRR(text)
		Check(t, err)
		rrs[i] = rr
	}
	return rrs
}

// Texts writes records as "owner TTL TYPE data", and leaves out OPT and TSIG.
func Texts(rrs []dns.RR) []string {
	var texts []string
	for _, rr := range rrs {
		if rrtype := rr.Header().Rrtype; rrtype != dns.TypeOPT && rrtype != dns.TypeTSIG {
			texts = append(texts, textWithoutClass(rr))
		}
	}
	return texts
}

func textWithoutClass(rr dns.RR) string {
	// The fields are the owner, the TTL, the class, the type and the data.
	const fieldCount, classField = 5, 2
	fields := strings.SplitN(rr.String(), "\t", fieldCount)
	return strings.Join(slices.Delete(fields, classField, classField+1), " ")
}

// Sign marks a message to be signed with the lab's key when it is sent.
func Sign(m *dns.Msg) *dns.Msg {
	return m.SetTsig(KeyName, dns.HmacSHA256, tsigFudge, time.Now().Unix())
}

// Question makes a query with EDNS that does not ask for recursion.
func Question(name string, qtype uint16) *dns.Msg {
	m := new(dns.Msg).SetQuestion(name, qtype).SetEdns0(ednsSize, false)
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
	m := new(dns.Msg).SetUpdate(zone).SetEdns0(ednsSize, false)
	m.Insert(RRs(t, records...))
	return m
}

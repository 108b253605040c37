package xfr

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// The refresh and retry intervals of an SOA are held within these bounds.
const (
	minInterval = time.Second
	maxInterval = 28 * 24 * time.Hour
)

// Timers are the intervals of an SOA record, within workable bounds.
type Timers struct {
	Refresh time.Duration
	Retry   time.Duration
	// Expire is at least long enough for a refresh and a retry.
	Expire time.Duration
}

// TimersOf reads the timers of an SOA record.
func TimersOf(soa zone.Record) Timers {
	refresh, retry, expire := soa.Timers()
	refresh = min(max(refresh, minInterval), maxInterval)
	retry = min(max(retry, minInterval), maxInterval)
	return Timers{Refresh: refresh, Retry: retry, Expire: max(expire, refresh+retry)}
}

// Status is what a server says about its copy of a zone.
type Status struct {
	Serial uint32
	// TimeLeft is how long the copy is still good, if the server tells (RFC 7314). Otherwise it is the
	// expire time of the SOA.
	TimeLeft time.Duration
}

func statusOf(soa zone.Record) Status {
	return Status{Serial: soa.Serial(), TimeLeft: TimersOf(soa).Expire}
}

// Status asks the server for a zone's SOA, over UDP or else over TLS.
func (r Remote) Status(ctx context.Context, origin zone.Name) (Status, error) {
	timeout := queryTimeout
	if r.TLS.Enabled() {
		timeout += dialTimeout
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()

	query := soaQuery(origin.String())
	askForExpire(query)
	m, err := r.Exchange(ctx, "udp", query)
	if err != nil {
		return Status{}, err
	}
	if m.Rcode != dns.RcodeSuccess {
		return Status{}, RcodeError(m.Rcode)
	}

	soa, found := findSOA(m.Answer, origin)
	if !found || !m.Authoritative {
		return Status{}, errors.New("the server is not authoritative for the zone")
	}
	status := statusOf(soa)
	status.takeExpire(m)
	return status, nil
}

func soaQuery(name string) *dns.Msg {
	query := new(dns.Msg).SetQuestion(name, dns.TypeSOA)
	query.RecursionDesired = false
	return query
}

// findSOA returns the first valid SOA of a zone in a section of a message.
func findSOA(section []dns.RR, origin zone.Name) (zone.Record, bool) {
	for _, rr := range section {
		r, err := zone.FromMessage(rr)
		if err == nil && r.Type == dns.TypeSOA && r.Owner.Equal(origin) {
			return r, true
		}
	}
	return zone.Record{}, false
}

// ZoneOf asks the server which of its zones a name is in. The reply has that zone's SOA, either as the
// answer or with the denial.
func (r Remote) ZoneOf(ctx context.Context, name string) (zone.Name, error) {
	m, err := r.Exchange(ctx, "tcp", soaQuery(name))
	if err != nil {
		return "", err
	}
	for _, rr := range append(m.Answer, m.Ns...) {
		h := rr.Header()
		if m.Authoritative && h.Rrtype == dns.TypeSOA && dns.IsSubDomain(h.Name, name) {
			return zone.ParseName(dns.CanonicalName(h.Name))
		}
	}
	return "", fmt.Errorf("%w, and names no zone of its own", RcodeError(m.Rcode))
}

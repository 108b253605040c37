package express

import (
	"context"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/coredns/coredns/plugin"
	logplugin "github.com/coredns/coredns/plugin/log"
	"github.com/coredns/coredns/plugin/pkg/nonwriter"
	"github.com/coredns/coredns/plugin/pkg/response"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/express/wire"
	"github.com/waypost-dns/waypost/internal/zone"
)

// A shape is all that CoreDNS looks at to tell what type of reply it has: the rcode, above these bits.
type shape uint8

const (
	hasAnswer shape = 1 << iota
	hasSOA
	hasNS

	rcodeShift = iota
	shapeCount = 16 << rcodeShift
)

func shapeOf(result *zone.Result) shape {
	s := shape(result.Rcode) << rcodeShift
	if len(result.Answer) > 0 {
		s |= hasAnswer
	}
	for i := range result.Authority {
		switch result.Authority[i].Type {
		case dns.TypeSOA:
			s |= hasSOA
		case dns.TypeNS:
			s |= hasNS
		}
	}
	return s
}

// sample returns a reply of the shape, which has something in its last two sections.
func (s shape) sample() *dns.Msg {
	record := func(rrtype uint16) dns.RR { return &dns.RFC3597{Hdr: dns.RR_Header{Name: ".", Rrtype: rrtype}} }
	m := new(dns.Msg).SetRcode(new(dns.Msg).SetQuestion(".", dns.TypeA), int(s>>rcodeShift))
	m.Ns = []dns.RR{record(dns.TypeNSEC)}
	m.Extra = []dns.RR{record(dns.TypeA)}
	if s&hasAnswer != 0 {
		m.Answer = []dns.RR{record(dns.TypeA)}
	}
	if s&hasSOA != 0 {
		m.Ns = append(m.Ns, record(dns.TypeSOA))
	}
	if s&hasNS != 0 {
		m.Ns = append(m.Ns, record(dns.TypeNS))
	}
	return m
}

// forEachShape returns a function that gives a table of what judge says of a sample of each shape. The
// table is made when it is first needed.
func forEachShape[Verdict comparable](judge func(sample *dns.Msg) Verdict) func() *[shapeCount]Verdict {
	return sync.OnceValue(func() *[shapeCount]Verdict {
		table := new([shapeCount]Verdict)
		for s := range shape(shapeCount) {
			table[s] = judge(s.sample())
		}
		return table
	})
}

// classes has the class that the log plugin gives to each shape.
var classes = forEachShape(func(sample *dns.Msg) response.Class {
	replyType, _ := response.Typify(sample, time.Now())
	return response.Classify(replyType)
})

// A logGate keeps back the queries and replies that the log plugin wants to see. It has the plugin's rules
// in their order.
type logGate []logRule

type logRule struct {
	scope zone.Name
	// wants has an entry for each class.
	wants [response.Error + 1]bool
}

func newLogGate(logger logplugin.Logger) logGate {
	var g logGate
	for _, original := range logger.Rules {
		scope, err := zone.ParseName(original.NameScope)
		if err != nil {
			continue
		}
		rule := logRule{scope: scope}
		for class := range original.Class {
			rule.wants[class] = true
		}
		g = append(g, rule)
	}
	return g
}

// wants reports whether replies of a class are logged for a name.
func (g logGate) wants(name zone.Name, class response.Class) bool {
	for i := range g {
		if name.Within(g[i].scope) {
			return g[i].wants[class]
		}
	}
	return false
}

// wantsAllOf reports whether every query for a zone is logged.
func (g logGate) wantsAllOf(origin zone.Name) bool {
	isException := func(rule logRule) bool { return rule.scope.Within(origin) && !rule.wants[response.All] }
	return g.wants(origin, response.All) && !slices.ContainsFunc(g, isException)
}

func (g logGate) admits(q *wire.Query, _ netip.Addr) bool { return !g.wants(q.Name, response.All) }

func (g logGate) releases(q *wire.Query, result *zone.Result) bool {
	return !g.wants(q.Name, classes()[shapeOf(result)])
}

// A trimming is what the minimal plugin does to a reply.
type trimming uint8

const (
	trimsOtherwise trimming = iota
	trimsNothing
	trimsAllButAnswer
)

// newMinimalGate returns a gate that does to a result what a minimal plugin does to a sample of its shape.
func newMinimalGate(link plugin.Plugin) replyGate {
	trimmings := forEachShape(func(sample *dns.Msg) trimming { return tryMinimal(link, sample) })
	return func(_ *wire.Query, result *zone.Result) bool {
		chosen := trimmings()[shapeOf(result)]
		if chosen == trimsAllButAnswer {
			clear(result.Authority)
			clear(result.Additional)
			result.Authority = result.Authority[:0]
			result.Additional = result.Additional[:0]
		}
		return chosen != trimsOtherwise
	}
}

func tryMinimal(link plugin.Plugin, sample *dns.Msg) trimming {
	source := plugin.HandlerFunc(func(_ context.Context, w dns.ResponseWriter, _ *dns.Msg) (int, error) {
		return dns.RcodeSuccess, w.WriteMsg(sample.Copy())
	})
	w := nonwriter.New(nil)
	_, err := link(source).ServeDNS(context.Background(), w, &dns.Msg{Question: sample.Question})
	switch {
	case err != nil || w.Msg == nil || len(w.Msg.Answer) != len(sample.Answer):
		return trimsOtherwise
	case len(w.Msg.Ns) == len(sample.Ns) && len(w.Msg.Extra) == len(sample.Extra):
		return trimsNothing
	case len(w.Msg.Ns) == 0 && len(w.Msg.Extra) == 0:
		return trimsAllButAnswer
	}
	return trimsOtherwise
}

// hasNoAddresses is the gate of a loadbalance plugin that puts addresses into an order of its own.
func hasNoAddresses(_ *wire.Query, result *zone.Result) bool {
	isAddress := func(set zone.RRset) bool { return set.Type == dns.TypeA || set.Type == dns.TypeAAAA }
	return !slices.ContainsFunc(result.Answer, isAddress) && !slices.ContainsFunc(result.Additional, isAddress)
}

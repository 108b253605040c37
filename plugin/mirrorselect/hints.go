package mirrorselect

import (
	"net"
	"net/netip"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/mirror/probe"
)

// maxHints is how many address hints an answer may have in all, for them to be measured.
const maxHints = 2 * probe.MaxAddresses

func isServiceBindingType(rrtype uint16) bool {
	return rrtype == dns.TypeHTTPS || rrtype == dns.TypeSVCB
}

// A hintList is the ipv4hint or the ipv6hint of a service binding.
type hintList struct {
	binding *dns.SVCB
	key     dns.SVCBKey
	// ips is the binding's own slice, and addrs has the same addresses.
	ips   []net.IP
	addrs []netip.Addr
	// host is the name whose A or AAAA records the hints stand for.
	host    string
	outcome probe.Outcome
}

// orderHints puts the best address hints first in the reply to an HTTPS or SVCB query. Their order is
// part of a record's data, so a reply with a signature stays as it is.
func (w *selector) orderHints(m *dns.Msg) {
	if slices.ContainsFunc(m.Answer, func(rr dns.RR) bool { return isSignatureOf(rr, w.qtype) }) {
		return
	}
	answer := slices.Clone(m.Answer)
	var lists []hintList
	for i, rr := range answer {
		if bindingOf(rr) != nil {
			answer[i] = dns.Copy(rr)
			lists = w.appendHintLists(lists, bindingOf(answer[i]))
		}
	}
	if len(lists) == 0 || hasTooManyHints(lists) {
		return
	}

	// All lists are measured at the same time, so that the holds for them do not add up.
	s := w.stanza
	for _, list := range lists {
		s.table.Prepare(list.host, list.addrs)
	}
	ttl := s.maxTTL
	for i := range lists {
		w.orderList(&lists[i])
		ttl = min(ttl, s.ttlFor(lists[i].outcome))
	}
	if s.dualstack {
		withholdDeadHints(lists)
	}
	for _, rr := range answer {
		if binding := bindingOf(rr); binding != nil {
			binding.Hdr.Ttl = min(binding.Hdr.Ttl, ttl)
		}
	}

	hintedAnswers.Inc()
	m.Answer = answer
	m.AuthenticatedData = false // These are no longer the records that a resolver has validated.
}

// bindingOf returns the data of an HTTPS or SVCB record, and nil for any other.
func bindingOf(rr dns.RR) *dns.SVCB {
	switch rr := rr.(type) {
	case *dns.HTTPS:
		return &rr.SVCB
	case *dns.SVCB:
		return rr
	}
	return nil
}

// appendHintLists appends the lists of a binding that have enough addresses to be measured.
func (w *selector) appendHintLists(lists []hintList, binding *dns.SVCB) []hintList {
	host := strings.ToLower(binding.Target)
	if host == "." {
		host = w.name
	}
	for _, parameter := range binding.Value {
		list := hintList{binding: binding, key: parameter.Key(), host: host}
		switch hints := parameter.(type) {
		case *dns.SVCBIPv4Hint:
			list.ips = hints.Hint
		case *dns.SVCBIPv6Hint:
			list.ips = hints.Hint
		}
		for _, ip := range list.ips {
			addr, _ := netip.AddrFromSlice(ip) // The guard lets no probe go to an invalid address.
			list.addrs = append(list.addrs, addr)
		}
		if len(list.addrs) >= w.stanza.fewestAddresses() {
			lists = append(lists, list)
		}
	}
	return lists
}

func hasTooManyHints(lists []hintList) bool {
	total := 0
	for _, list := range lists {
		total += len(list.addrs)
		if len(list.addrs) > probe.MaxAddresses || total > maxHints {
			return true
		}
	}
	return false
}

// orderList sorts the hints within their record, and notes the outcome.
func (w *selector) orderList(list *hintList) {
	request := w.requestFor(list.host)
	request.Hints = true
	candidates := probe.Candidates(list.addrs)
	list.outcome = w.stanza.table.Rank(w.ctx, &request, candidates)

	given := slices.Clone(list.ips)
	for place, c := range candidates {
		list.ips[place] = given[c.Index]
	}
}

// withholdDeadHints takes a list out of its record if all its addresses are down, and the record's other
// list has a healthy one. A list that the record makes mandatory must stay (RFC 9460, section 8).
func withholdDeadHints(lists []hintList) {
	for _, list := range lists {
		works := func(other hintList) bool { return other.binding == list.binding && other.outcome.AnyHealthy }
		if list.outcome.AllDown && slices.ContainsFunc(lists, works) && !list.isMandatory() {
			isThisList := func(parameter dns.SVCBKeyValue) bool { return parameter.Key() == list.key }
			list.binding.Value = slices.DeleteFunc(list.binding.Value, isThisList)
		}
	}
}

func (list *hintList) isMandatory() bool {
	return slices.ContainsFunc(list.binding.Value, func(parameter dns.SVCBKeyValue) bool {
		mandatory, ok := parameter.(*dns.SVCBMandatory)
		return ok && slices.Contains(mandatory.Code, list.key)
	})
}

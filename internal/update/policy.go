package update

import (
	"slices"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Rule lets the holder of a key change some types at some names.
type Rule struct {
	Key  zone.Name
	Name zone.Name // empty for every name in the zone
	// Types is empty for every type. Deleting all records of a name counts as type ANY.
	Types []uint16
}

func (r Rule) covers(op operation) bool {
	return (r.Name == "" || r.Name.Equal(op.Owner)) && (len(r.Types) == 0 || slices.Contains(r.Types, op.Type))
}

// Policy denies whatever none of its rules allows.
type Policy []Rule

// For returns the rules of a verified key, which is empty for an unsigned
// request. A key with no rules gets an *Error, so that it cannot even use
// prerequisites to learn what is in the zone.
func (p Policy) For(key zone.Name) (Policy, error) {
	if key == "" {
		return nil, Refuse("updates must be signed with a TSIG key that the tsig plugin has verified")
	}
	var own Policy
	for _, rule := range p {
		if rule.Key.Equal(key) {
			own = append(own, rule)
		}
	}
	if own == nil {
		return nil, Refuse("no allow rule names the key %s", key)
	}
	return own, nil
}

// Authorise returns an *Error unless the rules, which came from For, cover every
// operation of the request.
func (p Policy) Authorise(r *Request) error {
	for _, op := range r.operations {
		if slices.ContainsFunc(p, func(rule Rule) bool { return rule.covers(op) }) {
			continue
		}
		if op.Type == dns.TypeANY {
			return Refuse("the key %s may not delete all of %s: that needs type ANY or * in an allow rule", p[0].Key, op.Owner)
		}
		return Refuse("the key %s may not change %s", p[0].Key, op)
	}
	return nil
}

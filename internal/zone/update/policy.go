package update

import (
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Scope says which names a rule is about.
type Scope uint8

// The scopes that a rule can have.
const (
	// Exact covers the rule's name.
	Exact Scope = iota
	// Subdomain covers the rule's name and those below it.
	Subdomain
	// Self covers the name of the client's key and those below it. The rule is only for keys whose
	// names are within the rule's name.
	Self
)

// Rule lets some clients change some types at some names.
type Rule struct {
	// Key is the key whose holder the rule is for. If it is empty, the rule is for every key.
	Key zone.Name
	// Network, if it is valid, makes the rule one for the clients in that network, and Key is ignored.
	Network netip.Prefix
	// Scope and Name say which names the rule covers.
	Scope Scope
	Name  zone.Name
	// Types lists the types that the rule covers. If it is empty, the rule covers all. Deleting all
	// records of a name counts as type ANY.
	Types []uint16
}

// Client is the sender of an update.
type Client struct {
	// Key is empty unless a signature was verified.
	Key     zone.Name
	Address netip.Addr
}

func (c Client) String() string {
	if c.Key == "" {
		return "the address " + c.Address.String()
	}
	return "the key " + c.Key.String()
}

// isFor reports whether the rule gives a client any right.
func (r Rule) isFor(c Client) bool {
	if r.Network.IsValid() {
		return r.Network.Contains(c.Address)
	}
	if c.Key == "" {
		return false
	}
	if r.Key != "" && !r.Key.Equal(c.Key) {
		return false
	}
	return r.Scope != Self || c.Key.Within(r.Name)
}

// covers reports whether a rule that is for the client allows an operation.
func (r Rule) covers(c Client, op operation) bool {
	if len(r.Types) > 0 && !slices.Contains(r.Types, op.Type) {
		return false
	}
	switch r.Scope {
	case Subdomain:
		return op.Owner.Within(r.Name)
	case Self:
		return op.Owner.Within(c.Key)
	default:
		return op.Owner.Equal(r.Name)
	}
}

// Policy is the rules of a zone. It denies whatever none of them allows.
type Policy []Rule

// Rights is what a policy gives one client.
type Rights struct {
	client Client
	rules  []Rule
}

// For returns a client's rights. A client with none gets an *Error, so that it
// cannot even use prerequisites to learn what is in the zone.
func (p Policy) For(c Client) (Rights, error) {
	rights := Rights{client: c}
	for _, rule := range p {
		if rule.isFor(c) {
			rights.rules = append(rights.rules, rule)
		}
	}

	if rights.rules != nil {
		return rights, nil
	}
	if c.Key == "" {
		const message = "updates from %s must be signed with a TSIG key that the tsig plugin has verified"
		return rights, Refuse(message, c.Address)
	}
	return rights, Refuse("no allow or grant rule is for %s", c)
}

// Authorise returns an *Error unless the rights cover every operation of the request.
func (r Rights) Authorise(request *Request) error {
	for _, op := range request.operations {
		if r.cover(op) {
			continue
		}
		if op.Type == dns.TypeANY {
			const message = "%s may not delete all of %s: that needs a rule for the name with type ANY or *"
			return Refuse(message, r.client, op.Owner)
		}
		return Refuse("%s may not change %s", r.client, op)
	}
	return nil
}

// cover reports whether any of the client's rules allows an operation.
func (r Rights) cover(op operation) bool {
	return slices.ContainsFunc(r.rules, func(rule Rule) bool { return rule.covers(r.client, op) })
}

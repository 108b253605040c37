package update

import (
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Scope says which names a rule is about.
type Scope uint8

// The scopes.
const (
	Exact     Scope = iota // the rule's name
	Subdomain              // the rule's name and those below it
	Self                   // the key's name and those below it, if that is within the rule's name
)

// Rule lets a client change some types at some names. It is for the clients in
// Network if that is valid, and otherwise for the holder of Key.
type Rule struct {
	Key     zone.Name // empty for every key
	Network netip.Prefix
	Scope   Scope
	Name    zone.Name
	// Types is empty for every type. Deleting all records of a name counts as type ANY.
	Types []uint16
}

// Client is the sender of an update.
type Client struct {
	Key     zone.Name // empty unless a signature was verified
	Address netip.Addr
}

func (c Client) String() string {
	if c.Key == "" {
		return "the address " + c.Address.String()
	}
	return "the key " + c.Key.String()
}

func (r Rule) isFor(c Client) bool {
	if r.Network.IsValid() {
		return r.Network.Contains(c.Address)
	}
	return c.Key != "" && (r.Key == "" || r.Key.Equal(c.Key)) && (r.Scope != Self || c.Key.Within(r.Name))
}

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

// Policy denies whatever none of its rules allows.
type Policy []Rule

// Rights is what a policy gives one client.
type Rights struct {
	client Client
	rules  []Rule
}

// For returns a client's rights. A client with none gets an *Error, so that it
// cannot even use prerequisites to learn what is in the zone.
func (p Policy) For(c Client) (Rights, error) {
	own := Rights{client: c}
	for _, rule := range p {
		if rule.isFor(c) {
			own.rules = append(own.rules, rule)
		}
	}
	switch {
	case own.rules != nil:
		return own, nil
	case c.Key == "":
		return own, Refuse("updates from %s must be signed with a TSIG key that the tsig plugin has verified", c.Address)
	}
	return own, Refuse("no allow or grant rule is for %s", c)
}

// Authorise returns an *Error unless the rights cover every operation of the request.
func (own Rights) Authorise(r *Request) error {
	for _, op := range r.operations {
		if slices.ContainsFunc(own.rules, func(rule Rule) bool { return rule.covers(own.client, op) }) {
			continue
		}
		if op.Type == dns.TypeANY {
			return Refuse("%s may not delete all of %s: that needs a rule for the name with type ANY or *", own.client, op.Owner)
		}
		return Refuse("%s may not change %s", own.client, op)
	}
	return nil
}

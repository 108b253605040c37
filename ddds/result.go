package ddds

// Result is the outcome of a lookup, with the best first. The services that a non-terminal rule leads to
// stand in that rule's place.
type Result struct {
	Services []Service
	Pointers []Pointer
	// Steps says what became of each rule, in the order in which they were tried.
	Steps []Step
}

// Service is a way to reach a number.
type Service struct {
	URI string
	// Service is one service in its usual form, such as "E2U+email:mailto".
	Service    string
	Order      uint16
	Preference uint16
}

// Pointer is the outcome of a rule that ends the lookup with a domain name, and not with a URI.
type Pointer struct {
	// Flag is "s" if Target has SRV records, "a" if it has addresses, and "p" if the service's own
	// protocol says what to do with it.
	Flag       string
	Target     string
	Service    string
	Order      uint16
	Preference uint16
}

// String says what the pointer is, as in "the SRV records of _sip._udp.example.org.".
func (p Pointer) String() string {
	switch p.Flag {
	case flagSRV:
		return "the SRV records of " + p.Target
	case flagAddress:
		return "the addresses of " + p.Target
	case flagProtocol:
		return "the service's own protocol at " + p.Target
	default:
		return p.Target
	}
}

// Step is what became of one rule.
type Step struct {
	Name  string // The rule's owner.
	Depth int    // How many non-terminal rules have led there.
	Rule  Rule
	Used  bool
	// Reason says what the rule has given if it was used, and otherwise why it was skipped.
	Reason string
}

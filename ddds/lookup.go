package ddds

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/miekg/dns"
)

const (
	// maxDepth is how many non-terminal rules may follow one another (RFC 6116, section 5.2.1).
	maxDepth = 5
	// maxNames is how many names one lookup may ask for.
	maxNames = 32
)

// ErrNotFound means that the DNS has answered, and has nothing usable.
var ErrNotFound = errors.New("no such number")

// Source gives the rules of a name. For a name that has none, or does not exist,
// it returns none and no error.
type Source interface {
	Rules(ctx context.Context, name string) ([]Rule, error)
}

// Query is what to look up.
type Query struct {
	Name  string // such as "1.1.1.5.4.7.2.2.2.0.2.4.e164.arpa."
	Input string // what every regexp is applied to, such as "+420222745111"
	// Service, unless it is empty, keeps only services with that type, subtype or
	// both, such as "sip", "mailto" or "E2U+email:mailto".
	Service string
	// Private keeps services that start with "P-". Set it only inside the private
	// network that they are for.
	Private bool
}

// Service is a way to reach a number.
type Service struct {
	URI string
	// Service is one service in its usual form, such as "E2U+email:mailto".
	Service           string
	Order, Preference uint16
}

// Pointer is a rule that ends the lookup with a domain name, not with a URI.
type Pointer struct {
	// Flag is "s" if Target has SRV records, "a" if it has addresses, and "p" if the
	// service's own protocol says what to do with it.
	Flag, Target, Service string
	Order, Preference     uint16
}

// Step is what became of one rule.
type Step struct {
	Name   string // the rule's owner
	Depth  int    // how many non-terminal rules led there
	Rule   Rule
	Used   bool
	Reason string
}

// Result is the outcome of a lookup, with the best first. The services that a
// non-terminal rule leads to stand in that rule's place.
type Result struct {
	Services []Service
	Pointers []Pointer
	Steps    []Step
}

// Lookup applies the rules of a name by order and then preference. A rule that is
// bad is skipped alone. If nothing is found, the error is the failure that may be
// why, or else ErrNotFound, and the result still has its Steps.
func Lookup(ctx context.Context, source Source, q Query) (Result, error) {
	l := &lookup{Query: q, source: source}
	if err := l.visit(ctx, q.Name, 0); err != nil {
		return l.result, err
	}
	if l.result.Services == nil && l.result.Pointers == nil {
		return l.result, cmp.Or(l.failure, ErrNotFound)
	}
	return l.result, nil
}

type lookup struct {
	Query
	source  Source
	result  Result
	visited []string
	failure error // the first below a non-terminal rule
}

func (l *lookup) visit(ctx context.Context, name string, depth int) error {
	l.visited = append(l.visited, dns.CanonicalName(name))
	rules, err := l.source.Rules(ctx, name)
	if err != nil {
		return err
	}
	// Ties are broken too, so that the result does not depend on the server's shuffling.
	for _, r := range slices.SortedFunc(slices.Values(rules), func(a, b Rule) int {
		return cmp.Or(cmp.Compare(a.Order, b.Order), cmp.Compare(a.Preference, b.Preference), strings.Compare(a.String(), b.String()))
	}) {
		at := len(l.result.Steps)
		l.result.Steps = append(l.result.Steps, Step{Name: name, Depth: depth, Rule: r})
		outcome, err := l.apply(ctx, r, depth)
		if err != nil {
			outcome = err.Error()
		}
		l.result.Steps[at].Used, l.result.Steps[at].Reason = err == nil, outcome
	}
	return nil
}

// apply says what a rule gave, or why it is skipped.
func (l *lookup) apply(ctx context.Context, r Rule, depth int) (outcome string, err error) {
	flag := strings.ToLower(r.Flags)
	switch flag {
	case "":
		if r.hasReplacement() {
			r.Regexp = "" // RFC 6116, section 5.2.1
		}
	case "u", "s", "a", "p":
	default:
		return "", fmt.Errorf("the flags %q are not one that ENUM knows", r.Flags)
	}
	if err := r.Check(); err != nil {
		return "", err
	}
	output := r.Replacement
	if r.Regexp != "" {
		substitution, _ := ParseSubstitution(r.Regexp) // Check has read it
		var matches bool
		output, matches = substitution.Apply(l.Input)
		if !matches {
			return "", fmt.Errorf("its pattern does not match %s", l.Input)
		}
	}
	if flag == "u" {
		return l.addServices(r, output)
	}
	if _, ok := dns.IsDomainName(output); !ok || !printable(output) {
		return "", fmt.Errorf("it gives %q, which is not a domain name", output)
	}
	if flag == "" {
		return l.follow(ctx, dns.Fqdn(output), depth+1)
	}
	return l.addPointer(Pointer{flag, dns.Fqdn(output), r.Service, r.Order, r.Preference})
}

func (l *lookup) follow(ctx context.Context, name string, depth int) (outcome string, err error) {
	switch {
	case slices.Contains(l.visited, dns.CanonicalName(name)):
		return "", fmt.Errorf("it leads to %s again, which is a loop or a repeat", name)
	case depth > maxDepth:
		return "", fmt.Errorf("it comes after %d non-terminal rules in a row", maxDepth)
	case len(l.visited) == maxNames:
		return "", fmt.Errorf("the lookup has asked for %d names already", maxNames)
	}
	if err := l.visit(ctx, name, depth); err != nil {
		l.failure = cmp.Or(l.failure, err)
		return "", err
	}
	return "it leads to " + name, nil
}

var uriStart = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:.`)

// printable keeps what a server says from driving a terminal.
func printable(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, func(c rune) bool { return c == ' ' || !unicode.IsPrint(c) })
}

func (l *lookup) addServices(r Rule, uri string) (outcome string, err error) {
	services, err := r.services()
	if err != nil {
		return "", err
	}
	if !uriStart.MatchString(uri) || !printable(uri) {
		return "", fmt.Errorf("it gives %q, which is not a URI", uri)
	}
	services = slices.DeleteFunc(services, func(s string) bool { return isPrivate(s) && !l.Private })
	if len(services) == 0 {
		return "", errors.New("its service is for private networks only")
	}
	services = slices.DeleteFunc(services, func(s string) bool { return !l.wants(s) })
	if len(services) == 0 {
		return "", errUnwanted
	}
	for _, service := range services {
		l.result.Services = append(l.result.Services, Service{uri, "E2U+" + service, r.Order, r.Preference})
	}
	return "it gives " + uri, nil
}

var errUnwanted = errors.New("its service is not the one asked for")

func (l *lookup) wants(service string) bool {
	wanted := strings.TrimPrefix(strings.ToLower(l.Service), "e2u+")
	return wanted == "" || wanted == service || slices.Contains(strings.Split(service, ":"), wanted)
}

func (l *lookup) addPointer(p Pointer) (outcome string, err error) {
	if !printable(p.Service) {
		return "", fmt.Errorf("the service %q is not text", p.Service)
	}
	if !slices.ContainsFunc(strings.Split(strings.ToLower(p.Service), "+"), l.wants) {
		return "", errUnwanted
	}
	l.result.Pointers = append(l.result.Pointers, p)
	return "it points to " + p.String(), nil
}

// String says what the pointer is, as in "the SRV records of _sip._udp.example.org.".
func (p Pointer) String() string {
	return map[string]string{"s": "the SRV records of ", "a": "the addresses of ", "p": "the service's own protocol at "}[p.Flag] + p.Target
}

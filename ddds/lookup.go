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

var errUnwanted = errors.New("its service is not the one asked for")

// Source gives the rules of a name. For a name that has none, or does not exist, it returns none and
// no error.
type Source interface {
	Rules(ctx context.Context, name string) ([]Rule, error)
}

// Query is what to look up.
type Query struct {
	// Name is the first name to ask for, such as "1.1.1.5.4.7.2.2.2.0.2.4.e164.arpa.".
	Name string
	// Input is what every regexp is applied to, such as "+420222745111".
	Input string
	// Service, unless it is empty, keeps only the services with that type, subtype or both, such as
	// "sip", "mailto" or "E2U+email:mailto".
	Service string
	// Private keeps the services that start with "P-". Set it only inside the private network that they
	// are for.
	Private bool
}

// isForENUM reports whether the input is an identifier, and not a URN or a URI. The applications for
// those let a regexp give the next name, but ENUM does not (RFC 6116, section 5.2.1).
func (q Query) isForENUM() bool {
	return !strings.Contains(q.Input, ":")
}

// Lookup applies the rules of a name, by order and then preference. It skips a bad rule and goes on
// with the others. If nothing is found, the error is a failure of the source that may be why, or else
// ErrNotFound, and the result still has its Steps.
func Lookup(ctx context.Context, source Source, q Query) (Result, error) {
	l := &lookup{query: q, source: source}
	if err := l.visit(ctx, q.Name, 0); err != nil {
		return l.result, err
	}
	if l.result.Services == nil && l.result.Pointers == nil {
		return l.result, cmp.Or(l.firstFailure, ErrNotFound)
	}
	return l.result, nil
}

// A lookup is the state of one call of Lookup.
type lookup struct {
	query   Query
	source  Source
	result  Result
	visited []string // The names that have been asked for, in canonical form.
	// firstFailure is the source's first error for a name that a non-terminal rule has led to.
	firstFailure error
}

// visit applies all the rules of a name. It fails only if the source does.
func (l *lookup) visit(ctx context.Context, name string, depth int) error {
	l.visited = append(l.visited, dns.CanonicalName(name))
	rules, err := l.source.Rules(ctx, name)
	if err != nil {
		return err
	}

	for _, rule := range slices.SortedFunc(slices.Values(rules), compareRules) {
		// The step takes its place first, so that it comes before those of the rules that it leads to.
		i := len(l.result.Steps)
		l.result.Steps = append(l.result.Steps, Step{Name: name, Depth: depth, Rule: rule})
		reason, err := l.apply(ctx, rule, depth)
		if err != nil {
			reason = err.Error()
		}
		l.result.Steps[i].Used = err == nil
		l.result.Steps[i].Reason = reason
	}
	return nil
}

// compareRules puts the best rule first. It breaks ties too, so that a result does not depend on how the
// server has shuffled its records.
func compareRules(a, b Rule) int {
	return cmp.Or(
		cmp.Compare(a.Order, b.Order),
		cmp.Compare(a.Preference, b.Preference),
		strings.Compare(a.String(), b.String()),
	)
}

// apply adds what a rule gives to the result, and describes it. An error says why the rule is skipped.
func (l *lookup) apply(ctx context.Context, r Rule, depth int) (outcome string, err error) {
	flag := strings.ToLower(r.Flags)
	if !isKnownFlag(flag) {
		return "", fmt.Errorf("the flags %q are not one that ENUM knows", r.Flags)
	}
	if flag == flagNonTerminal && r.hasReplacement() {
		r.Regexp = "" // A client must ignore it in such a rule (RFC 6116, section 5.2.1).
	}
	if flag == flagNonTerminal && !r.hasReplacement() && l.query.isForENUM() {
		return "", errors.New("it is non-terminal and has no replacement, which ENUM does not allow")
	}
	output, err := r.output(l.query.Input)
	if err != nil {
		return "", err
	}
	if flag == flagURI {
		return l.addServices(r, output)
	}

	if _, ok := dns.IsDomainName(output); !ok || !isPrintableWord(output) {
		return "", fmt.Errorf("it gives %q, which is not a domain name", output)
	}
	target := dns.Fqdn(output)
	if flag == flagNonTerminal {
		return l.follow(ctx, target, depth+1)
	}
	return l.addPointer(Pointer{
		Flag:       flag,
		Target:     target,
		Service:    r.Service,
		Order:      r.Order,
		Preference: r.Preference,
	})
}

func isKnownFlag(flag string) bool {
	switch flag {
	case flagNonTerminal, flagURI, flagSRV, flagAddress, flagProtocol:
		return true
	default:
		return false
	}
}

// output checks the rule, and returns what it makes of an input: a URI or a domain name.
func (r Rule) output(input string) (string, error) {
	if err := r.Check(); err != nil {
		return "", err
	}
	if r.Regexp == "" {
		return r.Replacement, nil
	}
	substitution, _ := ParseSubstitution(r.Regexp) // Check has parsed it without an error.
	output, matches := substitution.Apply(input)
	if !matches {
		return "", fmt.Errorf("its pattern does not match %s", input)
	}
	return output, nil
}

// follow visits the name that a non-terminal rule gives, unless that would pass a limit.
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
		l.firstFailure = cmp.Or(l.firstFailure, err)
		return "", err
	}
	return "it leads to " + name, nil
}

// addServices adds a URI to the result, once for each of its rule's services that the query wants.
func (l *lookup) addServices(r Rule, uri string) (outcome string, err error) {
	services, err := r.services()
	if err != nil {
		return "", err
	}
	if !uriStart.MatchString(uri) || !isPrintableWord(uri) {
		return "", fmt.Errorf("it gives %q, which is not a URI", uri)
	}
	if !l.query.Private {
		services = slices.DeleteFunc(services, isPrivate)
	}
	if len(services) == 0 {
		return "", errors.New("its service is for private networks only")
	}
	services = slices.DeleteFunc(services, func(service string) bool { return !l.wants(service) })
	if len(services) == 0 {
		return "", errUnwanted
	}

	for _, service := range services {
		l.result.Services = append(l.result.Services, Service{
			URI:        uri,
			Service:    "E2U+" + service,
			Order:      r.Order,
			Preference: r.Preference,
		})
	}
	return "it gives " + uri, nil
}

// addPointer adds a pointer to the result, if the query wants one of its services.
func (l *lookup) addPointer(p Pointer) (outcome string, err error) {
	if !isPrintableWord(p.Service) {
		return "", fmt.Errorf("the service %q is not text", p.Service)
	}
	if !slices.ContainsFunc(strings.Split(strings.ToLower(p.Service), "+"), l.wants) {
		return "", errUnwanted
	}
	l.result.Pointers = append(l.result.Pointers, p)
	return "it points to " + p.String(), nil
}

// wants reports whether the query keeps a service, which is a "type" or "type:subtype" in lower case.
func (l *lookup) wants(service string) bool {
	wanted := strings.TrimPrefix(strings.ToLower(l.query.Service), "e2u+")
	return wanted == "" || wanted == service || slices.Contains(strings.Split(service, ":"), wanted)
}

// uriStart matches a scheme, its colon, and one more character.
var uriStart = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:.`)

// isPrintableWord reports whether a text is UTF-8 with neither spaces nor control characters. Only such
// texts get into a result, so that what a server says cannot drive a terminal.
func isPrintableWord(text string) bool {
	isUnfit := func(c rune) bool { return c == ' ' || !unicode.IsPrint(c) }
	return utf8.ValidString(text) && !strings.ContainsFunc(text, isUnfit)
}

// Package plantest is a numbering plan kept in two maps, against which tests hold a zone with blocks.
package plantest

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/miekg/dns"
)

// Few digits and short numbers make entries meet often.
const (
	digits    = "123"
	maxDigits = 4
)

// Plan has a URI's user for each number and each block's prefix.
type Plan struct {
	random          *rand.Rand
	suffix          string
	numbers, blocks map[string]string
}

// New returns an empty plan under an absolute suffix.
func New(random *rand.Rand, suffix string) *Plan {
	return &Plan{random, suffix, make(map[string]string), make(map[string]string)}
}

// Record writes a NAPTR record for sip:user.
func Record(owner, user string) string {
	return owner + ` 60 NAPTR 100 10 "u" "E2U+sip" "!^.*$!sip:` + user + `!" .`
}

// Outcome is the user that a Record in an answer has, or else the rcode.
func Outcome(rcode int, answer []dns.RR) string {
	var users []string
	for _, rr := range answer {
		if naptr, ok := rr.(*dns.NAPTR); ok {
			users = append(users, strings.TrimSuffix(strings.TrimPrefix(naptr.Regexp, "!^.*$!sip:"), "!"))
		}
	}
	if users == nil {
		return dns.RcodeToString[rcode]
	}
	return strings.Join(users, " ")
}

func (p *Plan) name(number string) string {
	name := p.suffix
	for _, digit := range number {
		name = string(digit) + "." + name
	}
	return name
}

// Change replaces the NAPTR records of a name with one, or with none.
type Change struct{ Owner, Record string }

// Step makes a few random changes, for one update.
func (p *Plan) Step() (changes []Change) {
	for range 1 + p.random.IntN(3) {
		number := make([]byte, 1+p.random.IntN(maxDigits))
		for i := range number {
			number[i] = digits[p.random.IntN(len(digits))]
		}
		entries, c := p.numbers, Change{Owner: p.name(string(number))}
		if p.random.IntN(len(number)+1) == 0 {
			entries, c.Owner = p.blocks, "_block."+c.Owner
		}
		if entries[string(number)] != "" && p.random.IntN(4) > 0 {
			delete(entries, string(number))
		} else {
			entries[string(number)] = fmt.Sprint("u", p.random.IntN(5))
			c.Record = Record(c.Owner, entries[string(number)])
		}
		changes = append(changes, c)
	}
	return changes
}

// Records is the plan as lines of a zone file.
func (p *Plan) Records() (text string) {
	for number, user := range p.numbers {
		text += Record(p.name(number), user) + "\n"
	}
	for prefix, user := range p.blocks {
		text += Record("_block."+p.name(prefix), user) + "\n"
	}
	return text
}

// Answers has the Outcome for the name of every number, up to one digit longer than any entry.
func (p *Plan) Answers() map[string]string {
	starts := make(map[string]bool)
	for _, entries := range []map[string]string{p.numbers, p.blocks} {
		for number := range entries {
			for n := range len(number) {
				starts[number[:n+1]] = true
			}
		}
	}
	answers := make(map[string]string)
	var walk func(prefix, block string)
	walk = func(prefix, block string) {
		for _, digit := range digits {
			number := prefix + string(digit)
			outcome, below := block, block
			if starts[number] {
				outcome = "NOERROR"
			}
			if user := p.numbers[number]; user != "" {
				outcome, below = user, "NXDOMAIN"
			}
			if user := p.blocks[number]; user != "" {
				below = user
			}
			answers[p.name(number)] = outcome
			if len(number) <= maxDigits {
				walk(number, below)
			}
		}
	}
	walk("", "NXDOMAIN")
	return answers
}

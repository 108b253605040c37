// Package plantest has a numbering plan that is too simple to be wrong, for tests of a zone with blocks.
// A test makes the same random changes in a [Plan] and in its zone, and compares their answers.
package plantest

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/miekg/dns"
)

// The numbers are short and have few different digits, so that entries meet often.
const (
	digits    = "123"
	maxDigits = 4
)

// Plan has numbers and blocks. Each has one record, which is known by the user in its SIP URI.
type Plan struct {
	random  *rand.Rand
	suffix  string
	numbers map[string]string // The user of each number.
	blocks  map[string]string // The user of each block, by its prefix.
}

// New returns an empty plan whose names lie below an absolute suffix.
func New(random *rand.Rand, suffix string) *Plan {
	return &Plan{random: random, suffix: suffix, numbers: make(map[string]string), blocks: make(map[string]string)}
}

// The regexp field of a record has the user between these.
const (
	beforeUser = "!^.*$!sip:"
	afterUser  = "!"
)

// Record returns the line of a zone file for a NAPTR record that gives sip:user.
func Record(owner, user string) string {
	return owner + ` 60 NAPTR 100 10 "u" "E2U+sip" "` + beforeUser + user + afterUser + `" .`
}

// Outcome sums up a reply: as the users of its NAPTR records or, if it has none, as its rcode.
func Outcome(rcode int, answer []dns.RR) string {
	var users []string
	for _, rr := range answer {
		if naptr, ok := rr.(*dns.NAPTR); ok {
			users = append(users, strings.TrimSuffix(strings.TrimPrefix(naptr.Regexp, beforeUser), afterUser))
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

func (p *Plan) blockName(prefix string) string {
	return "_block." + p.name(prefix)
}

// Change replaces the NAPTR records of a name with one record, or with none if Record is empty.
type Change struct {
	Owner  string
	Record string
}

// Step makes one to three random changes in the plan, and returns them for one update of the zone.
func (p *Plan) Step() []Change {
	changes := make([]Change, 1+p.random.IntN(3))
	for i := range changes {
		changes[i] = p.changeOneEntry()
	}
	return changes
}

// changeOneEntry picks a number or a block. It mostly deletes one that exists, and otherwise sets its user.
func (p *Plan) changeOneEntry() Change {
	number := p.randomNumber()
	entries := p.numbers
	owner := p.name(number)
	// The shorter the digits are, the likelier they are a block.
	if isBlock := p.random.IntN(len(number)+1) == 0; isBlock {
		entries = p.blocks
		owner = p.blockName(number)
	}

	if entries[number] != "" && p.random.IntN(4) > 0 {
		delete(entries, number)
		return Change{Owner: owner}
	}
	entries[number] = fmt.Sprint("u", p.random.IntN(5))
	return Change{Owner: owner, Record: Record(owner, entries[number])}
}

func (p *Plan) randomNumber() string {
	number := make([]byte, 1+p.random.IntN(maxDigits))
	for i := range number {
		number[i] = digits[p.random.IntN(len(digits))]
	}
	return string(number)
}

// Records returns the plan as lines of a zone file.
func (p *Plan) Records() string {
	var text strings.Builder
	for number, user := range p.numbers {
		text.WriteString(Record(p.name(number), user) + "\n")
	}
	for prefix, user := range p.blocks {
		text.WriteString(Record(p.blockName(prefix), user) + "\n")
	}
	return text.String()
}

// Answers returns the right Outcome for the name of every number, up to one digit longer than an entry can be.
func (p *Plan) Answers() map[string]string {
	answers := make(map[string]string)
	p.addAnswersBelow(answers, "", "NXDOMAIN", p.existingNumbers())
	return answers
}

// existingNumbers returns the numbers whose names exist: those of the entries, and all their starts.
func (p *Plan) existingNumbers() map[string]bool {
	exists := make(map[string]bool)
	for _, entries := range []map[string]string{p.numbers, p.blocks} {
		for number := range entries {
			for n := range len(number) {
				exists[number[:n+1]] = true
			}
		}
	}
	return exists
}

// addAnswersBelow adds the outcomes of all numbers that are longer than a prefix and start with it. The
// fallback is the outcome of one whose name does not exist.
func (p *Plan) addAnswersBelow(answers map[string]string, prefix, fallback string, exists map[string]bool) {
	for _, digit := range digits {
		number := prefix + string(digit)
		outcome := fallback
		fallbackBelow := fallback
		if exists[number] {
			outcome = "NOERROR"
		}
		if user := p.numbers[number]; user != "" {
			outcome = user
			fallbackBelow = "NXDOMAIN"
		}
		if user := p.blocks[number]; user != "" {
			fallbackBelow = user
		}

		answers[p.name(number)] = outcome
		if len(number) <= maxDigits {
			p.addAnswersBelow(answers, number, fallbackBelow, exists)
		}
	}
}

package plantest

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/internal/zone"
)

// The numbers of a random table are Austrian, and so possible from two digits after TablePrefix on.
const (
	TablePrefix    = "4312"
	tableDigits    = "019"
	maxTableDigits = 4
)

// RandomTable returns a number table with numbers of several lengths, blocks, ranges, routes, and now and then
// a default route. All its ranges have numbers of one length, which it also returns.
func RandomTable(random *rand.Rand) (text string, rangeLength int) {
	number := func(digits int) string {
		text := []byte("+" + TablePrefix)
		for range digits {
			text = append(text, tableDigits[random.IntN(len(tableDigits))])
		}
		return string(text)
	}
	rangeDigits := 2 + random.IntN(2)
	ends := []string{number(rangeDigits), number(rangeDigits), number(rangeDigits), number(rangeDigits)}
	slices.Sort(ends)

	patterns := []string{"+*", ends[0] + ".." + ends[3], ends[1] + ".." + ends[2]}
	patterns = slices.DeleteFunc(patterns, func(string) bool { return random.IntN(2) == 0 })
	for range 1 + random.IntN(5) {
		patterns = append(patterns, number(random.IntN(maxTableDigits))+"*")
	}
	for range random.IntN(9) {
		patterns = append(patterns, number(1+random.IntN(maxTableDigits)))
	}
	slices.Sort(patterns)

	text = "number,uri,route\n"
	for _, route := range []string{"North", "O2 s.r.o."} {
		text += fmt.Sprintf(",sip:{digits}@route%d,%s\n", random.IntN(4), route)
	}
	for _, pattern := range slices.Compact(patterns) {
		services := []string{"sip:a,", "sip:b,", "sip:{number}@c,", "sip:{digits}@d,", ",north", ",O2 s.r.o."}
		text += pattern + "," + services[random.IntN(len(services))] + "\n"
	}
	return text, len(TablePrefix) + rangeDigits
}

// PossibleNumbers returns the digits of the possible numbers that tell random tables apart.
func PossibleNumbers() []string {
	var all []string
	level := []string{TablePrefix}
	for digits := 1; digits <= maxTableDigits+1; digits++ {
		var next []string
		for _, prefix := range level {
			for _, digit := range tableDigits + "5" {
				if !strings.Contains(prefix, "5") || digit == '5' {
					next = append(next, prefix+string(digit))
				}
			}
		}
		if digits > 1 {
			all = append(all, next...)
		}
		level = next
	}
	return all
}

// URIs returns what the NAPTR records of an answer make of a number's digits, in alphabetical order.
func URIs(digits string, answer []dns.RR) []string {
	var uris []string
	for _, rr := range answer {
		record, err := zone.FromRR(rr)
		if err != nil || record.Type != dns.TypeNAPTR {
			continue
		}
		if rule, err := ddds.ParseSubstitution(record.NAPTR().Regexp); err == nil {
			uri, _ := rule.Apply("+" + digits)
			uris = append(uris, uri)
		}
	}
	slices.Sort(uris)
	return uris
}

package numindex

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// A modelEntry is a block (high is empty), a range, or a number (exact).
type modelEntry struct {
	low, high string
	exact     bool
}

func (e modelEntry) String() string {
	switch {
	case e.exact:
		return "+" + e.low
	case e.high == "":
		return "+" + e.low + "*"
	}
	return "+" + e.low + "..+" + e.high
}

// rank is lower for a more specific entry, and -1 for one without the number.
func (e modelEntry) rank(digits string) int {
	switch {
	case e.high == "" && strings.HasPrefix(digits, e.low):
		return 2*int(powersOfTen[len(digits)-len(e.low)]) + 1
	case len(digits) != len(e.high) || digits < e.low || digits > e.high:
		return -1
	case e.exact:
		return 0
	}
	return 2 * int(pathKey(e164.Phone, e.high).value()-pathKey(e164.Phone, e.low).value()+1)
}

func winner(entries []modelEntry, digits string) (best int) {
	best = -1
	for i, e := range entries {
		if rank := e.rank(digits); rank >= 0 && (best < 0 || rank < entries[best].rank(digits)) {
			best = i
		}
	}
	return best
}

// modelAnswer returns the index of the entry that answers, or -1.
func modelAnswer(entries []modelEntry, digits string) int {
	best := winner(entries, digits)
	if best >= 0 && entries[best].high == "" {
		for n := len(entries[best].low) + 1; n < len(digits); n++ {
			if entries[winner(entries, digits[:n])].high != "" {
				// A complete number lies between the block and this one.
				return winner(withoutBlocks(entries), digits)
			}
		}
	}
	return best
}

func withoutBlocks(entries []modelEntry) []modelEntry {
	entries = slices.Clone(entries)
	for i, e := range entries {
		if e.high == "" {
			entries[i].low = "none"
		}
	}
	return entries
}

func randomEntries(random *rand.Rand) (entries []modelEntry) {
	digits := func(n int) string {
		s := "1"
		for len(s) < n {
			s += string("0129"[random.IntN(4)])
		}
		return s
	}
	for range 1 + random.IntN(14) {
		e := modelEntry{low: digits(1 + random.IntN(4))}
		switch random.IntN(3) {
		case 0:
			e.high, e.exact = e.low, true
		case 1:
			other := digits(len(e.low))
			e.low, e.high = min(e.low, other), max(e.low, other)
		}
		crosses := func(o modelEntry) bool {
			return len(o.high) == len(e.high) && (o.low < e.low && e.low <= o.high && o.high < e.high || e.low < o.low && o.low <= e.high && e.high < o.high)
		}
		if !slices.Contains(entries, e) && !slices.ContainsFunc(entries, crosses) {
			entries = append(entries, e)
		}
	}
	return entries
}

func number(t *testing.T, text string) e164.Identifier {
	t.Helper()
	n, err := e164.ParseIdentifier(text, "")
	lab.Check(t, err)
	return n
}

// build makes an index of lines that have a pattern, a comma and a URI.
func build(t *testing.T, text string) *Index {
	t.Helper()
	index, err := buildWith(t, new(Builder), text)
	lab.Check(t, err)
	return index
}

func buildWith(t *testing.T, b *Builder, text string) (*Index, error) {
	t.Helper()
	for line := range strings.FieldsSeq(text) {
		cell, uri, _ := strings.Cut(line, ",")
		pattern, err := numplan.ParsePattern(cell, e164.Phone, "")
		lab.Check(t, err)
		row := numplan.Row{numplan.URIColumn: uri}
		records, err := row.Records(pattern)
		lab.Check(t, err)
		b.Add(Item{Pattern: pattern, Data: records[0]})
	}
	index, _, err := b.Build(func(_ numplan.Position, fault error) error { return fault })
	return index, err
}

func TestLookupFollowsASimpleModel(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for range 100 {
		entries := randomEntries(random)
		text := ""
		for i, e := range entries {
			text += fmt.Sprintf("%s,sip:%d\n", e, i)
		}
		index := build(t, text)

		// check reports whether the number or one below it has an answer.
		var check func(digits string) bool
		check = func(digits string) bool {
			want, i := Unknown, modelAnswer(entries, digits)
			for d := '0'; d <= '9' && len(digits) < 4; d++ {
				if check(digits + string(d)) {
					want = PrefixOnly
				}
			}
			if i >= 0 {
				want = Found
			}
			answer, status := index.Lookup(number(t, digits))
			if status != want || i >= 0 && !strings.Contains(string(answer), fmt.Sprintf("!sip:%d!", i)) {
				t.Fatalf("+%s gives %d %q, not %d with entry %d, in\n%s", digits, status, answer, want, i, text)
			}
			return want != Unknown
		}
		check("1")
	}
}

func TestPrefixesKeepTheAnswersOfARangesOwnLength(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	refusals := 0
	for range 600 {
		text := ""
		lengths := make(map[int]bool)
		for i, e := range randomEntries(random) {
			text += fmt.Sprintf("%s,sip:%d\n", e, i)
			if e.high != "" && !e.exact {
				lengths[len(e.low)] = true
			}
		}
		table := build(t, text)
		prefixes, err := buildWith(t, &Builder{RangesAsPrefixes: true}, text)
		if err != nil && len(lengths) > 1 && strings.Contains(err.Error(), "with one of another length") {
			refusals++
			continue
		}
		lab.Check(t, err)
		lab.Equal(t, "numbers in ranges", prefixes.NumbersInRanges(), 0)

		for length := range lengths {
			for n := powersOfTen[length-1]; n < 2*powersOfTen[length-1]; n++ {
				k := numberKey(e164.Phone, length, n)
				if _, inRange := firstOverlapping(table.segments[e164.Phone][length], n, n); !inRange && len(lengths) > 1 {
					continue // It may be in the prefix of a range of another length.
				}
				want, _ := table.Lookup(k.identifier())
				if got, _ := prefixes.Lookup(k.identifier()); got != want {
					t.Fatalf("+%d gives %q, not %q, in\n%s", n, got, want, text)
				}
			}
		}
	}
	if refusals == 0 || refusals > 300 {
		t.Errorf("%d plans were refused", refusals)
	}
}

func TestARangeCostsAFewPrefixesForEachDigit(t *testing.T) {
	index, err := buildWith(t, &Builder{RangesAsPrefixes: true}, "+442070000098..+442089999999,sip:{digits}")
	lab.Check(t, err)
	lab.Equal(t, "counts", index.Counts, Counts{Numbers: 2, Blocks: 5*9 + 1})
}

func TestLookupAllocatesNothing(t *testing.T) {
	index := build(t, "+1*,sip:a\n+120..+129,sip:b\n+123456789012345,sip:c")
	for _, text := range []string{"123456789012345", "125", "1999", "2"} {
		n := number(t, text)
		if allocations := testing.AllocsPerRun(10, func() { index.Lookup(n) }); allocations != 0 {
			t.Errorf("%s: %v allocations", n, allocations)
		}
	}
}

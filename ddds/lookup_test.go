package ddds

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone/zonetest"
)

// A fileSource is the NAPTR lines of a zone file for test. The name down.test cannot be reached.
type fileSource struct {
	t    *testing.T
	text string
}

var errDown = errors.New("the server is down")

func (s fileSource) Rules(_ context.Context, name string) (rules []Rule, err error) {
	if name == "down.test." {
		return nil, errDown
	}
	for _, r := range zonetest.Records(s.t, s.text) {
		if r.Type == dns.TypeNAPTR && strings.EqualFold(r.Owner.String(), name) {
			rules = append(rules, Rule(r.NAPTR()))
		}
	}
	return rules, nil
}

func found(r Result) string {
	var all []string
	for _, s := range r.Services {
		all = append(all, s.Service+" "+s.URI)
	}
	for _, p := range r.Pointers {
		all = append(all, p.Service+" "+p.String())
	}
	return strings.Join(all, ", ")
}

func TestLookup(t *testing.T) {
	const good = "\n" + `n NAPTR 900 1 "u" "E2U+sip" "!.*!sip:good!" .`
	const enum = `n NAPTR 100 52 "u" "E2U+email:mailto" "!^.*$!mailto:info@example.com!" .
n NAPTR 100 50 "u" "E2U+sip" "!^(\\+441632960083)$!sip:\\1@example.com!" .
n NAPTR 100 51 "u" "E2U+h323" "!^\\+441632960083$!h323:operator@example.com!" .`
	for _, c := range []struct {
		name, rules string
		query       Query
		want, why   string
	}{
		{name: "RFC 6116, section 4", rules: enum, want: "E2U+sip sip:+441632960083@example.com, E2U+h323 h323:operator@example.com, E2U+email:mailto mailto:info@example.com"},
		{name: "one service", rules: enum, query: Query{Service: "MAILTO"}, want: "E2U+email:mailto mailto:info@example.com", why: "not the one asked for"},
		{name: "another number", rules: enum, query: Query{Input: "+44"}, want: "E2U+email:mailto mailto:info@example.com", why: "does not match +44"},
		{
			name: "RFC 3403, section 6.2", query: Query{Input: "+17705551212"}, want: "E2U+sip sip:information@foo.se, E2U+smtp mailto:information@foo.se",
			rules: `n NAPTR 102 10 "u" "smtp+E2U" "!^.*$!mailto:information@foo.se!i" .
n NAPTR 100 10 "u" "sip+E2U" "!^.*$!sip:information@foo.se!i" .`,
		},
		{
			name: "RFC 3403, section 6.1", query: Query{Input: "urn:cid:199606121851.1@bar.example.com"},
			rules: `n NAPTR 100 10 "" "" "!^urn:cid:.+@([^\\.]+\\.)(.*)$!\\2!i" .
example.com. NAPTR 100 50 "a" "z3950+N2L+N2C" "" cidserver.example.com.
example.com. NAPTR 100 50 "s" "http+N2L+N2C+N2R" "" www.example.com.`,
			want: "z3950+N2L+N2C the addresses of cidserver.example.com., http+N2L+N2C+N2R the SRV records of www.example.com.",
		},
		{name: "RFC 3402, section 3.2", query: Query{Input: "ABCDEFG"}, rules: `n NAPTR 1 1 "u" "E2U+x" "!(A(B(C)DE)(F)G)!x:\\1-\\2-\\3-\\4!" .`, want: "E2U+x x:ABCDEFG-BCDE-C-F"},
		{name: "order beats preference", rules: `n NAPTR 901 0 "u" "E2U+sip" "!.*!sip:later!" .` + good, want: "E2U+sip sip:good, E2U+sip sip:later"},
		{name: "compound, any case", rules: `n NAPTR 1 1 "U" "e2u+Voice:Tel+SMS:tel" "!.*!tel:+1!" .`, want: "E2U+voice:tel tel:+1, E2U+sms:tel tel:+1"},
		{name: "delimiters", rules: `n NAPTR 1 1 "u" "E2U+web:http" "/^.44(.*)$/http:\\/\\/a\\/\\1!/" .`, want: "E2U+web:http http://a/1632960083!"},
		{name: "the longest match", rules: `n NAPTR 1 1 "u" "E2U+sip" "!(4|44|441)!sip:\\1!" .`, want: "E2U+sip sip:441"},
		{name: "portability", rules: `n NAPTR 1 1 "u" "E2U+pstn:tel" "!^(.*)$!tel:\\1;npdi;rn=+4420!" .`, want: "E2U+pstn:tel tel:+441632960083;npdi;rn=+4420"},
		{name: "flag p", rules: `n NAPTR 1 1 "P" "E2U+x" "" a.`, want: "E2U+x the service's own protocol at a."},
		{name: "private, inside", rules: `n NAPTR 1 1 "u" "E2U+P-x" "!.*!x:y!" .`, query: Query{Private: true}, want: "E2U+p-x x:y"},
		{
			name: "non-terminal", want: "E2U+sip sip:441632960083, E2U+sip sip:good", why: "a loop",
			rules: `n NAPTR 1 1 "" "" "" a` + "\n" + `a NAPTR 1 1 "" "" "" N` + "\n" + `a NAPTR 999 1 "u" "E2U+sip" "!^.(.*)!sip:\\1!" .` + good,
		},

		{name: "private, outside", rules: `n NAPTR 1 1 "u" "E2U+P-x" "!.*!x:y!" .` + good, why: "private networks only"},
		{
			name: "non-terminal with only a regexp", why: "has no replacement",
			rules: `n NAPTR 1 1 "" "" "!.*!a.test!" .` + "\n" + `a NAPTR 1 1 "u" "E2U+sip" "!.*!sip:a!" .` + good,
		},
		{name: "a dead end", rules: `n NAPTR 1 1 "" "" "" down` + good, why: "is down"},
		{name: "too deep", rules: "$GENERATE 1-9 d$ NAPTR 1 1 \"\" \"\" \"\" d${1}\n" + `n NAPTR 1 1 "" "" "" d1` + good, why: "5 non-terminal rules"},
		{name: "an unknown flag", rules: `n NAPTR 1 1 "z" "E2U+sip" "!.*!sip:a!" .` + good, why: "flags"},
		{name: "another application", rules: `n NAPTR 1 1 "u" "SIP+D2U" "!.*!sip:a!" .` + good, why: "not one of ENUM"},
		{name: "a bare plus", rules: `n NAPTR 1 1 "u" "E2U+sip" "!^+44!sip:a!" .` + good, why: `write \+`},
		{name: "no group", rules: `n NAPTR 1 1 "u" "E2U+sip" "!.*!sip:\\1!" .` + good, why: "has no group"},
		{name: "an unescaped delimiter", rules: `n NAPTR 1 1 "u" "E2U+sip" "!.*!sip:a!b!" .` + good, why: "three times"},
		{name: "a terminal escape", rules: `n NAPTR 1 1 "u" "E2U+sip" "!.*!sip:\027[2J!" .` + good, why: "not a URI"},
	} {
		t.Run(c.name, func(t *testing.T) {
			c.query.Name = "n.test."
			if c.query.Input == "" {
				c.query.Input = "+441632960083"
			}
			if c.want == "" {
				c.want = "E2U+sip sip:good"
			}
			result, err := Lookup(t.Context(), fileSource{t, c.rules}, c.query)
			var skipped string
			for _, step := range result.Steps {
				if !step.Used {
					skipped += step.Reason
				}
			}
			if err != nil || found(result) != c.want || !strings.Contains(skipped, c.why) || (skipped == "") != (c.why == "") {
				t.Errorf("%s, %v; skipped: %s", found(result), err, skipped)
			}
		})
	}
}

func TestNothingFoundIsToldFromFailure(t *testing.T) {
	for rules, want := range map[string]error{
		"":                                  ErrNotFound,
		`n NAPTR 1 1 "u" "E2U+sip" "!(!" .`: ErrNotFound,
		`n NAPTR 1 1 "" "" "" down`:         errDown,
	} {
		if _, err := Lookup(t.Context(), fileSource{t, rules}, Query{Name: "n.test.", Input: "+1"}); !errors.Is(err, want) {
			t.Errorf("%q: %v", rules, err)
		}
	}
}

func ExampleParseSubstitution() {
	s, err := ParseSubstitution(`!^\+420(.*)$!sip:\1@example.org!`)
	if err != nil {
		panic(err)
	}
	fmt.Println(s.Apply("+420222745111"))
	// Output: sip:222745111@example.org true
}

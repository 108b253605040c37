//go:build peers

package peers

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

// filesOfEachSeed is how many zones are generated for each seed.
const filesOfEachSeed = 60

// A fileGenerator writes zones that vary in all but the data of their records: owners, TTLs, classes,
// layout and directives. About half of them have one mistake.
type fileGenerator struct {
	*rand.Rand
	files lab.Files
	// mistakesLeft is 1 until the zone has got its mistake, if it is to have one.
	mistakesLeft int
}

func (g *fileGenerator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g *fileGenerator) pickWord(choices string) string { return g.pick(strings.Fields(choices)...) }

// header returns a TTL and a class, either of which may be missing, in either order.
func (g *fileGenerator) header() []string {
	ttl := g.pick("", "", "", g.pickWord("0 5 007 1h 1W2d3H4m5S 1h1h 0h7 2147483647 2147483648 4294967295"))
	class := g.pick("", "", g.pickWord("IN in In CLASS1 class01"))
	return strings.Fields(g.pick(ttl+" "+class, class+" "+ttl))
}

func (g *fileGenerator) record() string {
	owner := g.pick("", "", "a", "a", "ns", g.pickWord(`A ns NS @ * in IN mx TXT 300 1h TYPE1 CLASS1 ch a.b \$TTL \@ a\.b \065
		a\ b a$ a.example.org. a.EXAMPLE.org. a.example.net. "a" "q;(r)" žluť a\;b g1 g2 \#`))
	owner = strings.TrimSuffix(owner, `\`)
	data := g.pick("A 192.0.2."+g.pickWord("1 2 3"), "A 192.0.2.1", "TXT "+g.pickWord(`x y in "a;b" a"b" ""`),
		"MX 1 "+g.pickWord("@ a in a.example.net."), "NS ns", "TXT \"two\\\nlines\"", "aaaa ::1")
	words := append(g.header(), strings.Split(data, " ")...)
	return zt.LayOut(g.Rand, slices.Insert(words, 0, owner+g.pick(" ", "\t")))
}

func (g *fileGenerator) generate() string {
	words := []string{
		g.pickWord("$GENERATE $generate"),
		g.pickWord("1-2 0-0 1-9/4 8-17/3"),
		g.pickWord(`g$ g$ a ns $.${10,3,x} g${-1,0,d} ${0,0,n}.${200,4,N} g$$ g\$$ g${0,2,o} g${-3} ${+1,2,X}.example.net.`),
	}
	words = append(words, g.header()...)
	return strings.Join(append(words, g.pick("A 192.0.2.$", `A "192.0.2.${1}"`, `MX "$ m$"`, `TXT "a $"`, `TXT "a;$"`, "TXT $$$",
		`TXT "\"a $\" b\\\\"`, `TXT ${-20,3,x}`, `HTTPS "1 . alpn=\"h$\""`, `TYPE65280 "\# 1 ${0,2,x}"`, `TXT "( a $ )"`)), " ")
}

var mistakes = []string{
	`a TXT "v=spf1 -all`, "a TXT ( \"x\n y\" )", `a TXT x"`, "a TXT x )", "a A 192.0.2", "a A 192.0.2.1 x", "a A", "a", "a 5", "a IN",
	"a 5 5 A 192.0.2.1", "a IN IN A 192.0.2.1", "a CH TXT x", "a 1x A 192.0.2.1", "a 4294967296 A 192.0.2.1", "a -1 A 192.0.2.1",
	"a AA 192.0.2.1", `a "A" 192.0.2.1`, `a "5" A 192.0.2.1`, "a ANY x", `a TYPE0 \# 0`, `a OPT \# 0`, `a TYPE65536 \# 0`,
	"a..b A 192.0.2.1", `a\256 A 192.0.2.1`, `a TXT x\`, `"" A 192.0.2.1`, strings.Repeat("x", 64) + " A 192.0.2.1",
	"a MX ( 1\n b..c\n)", "a SRV (\n1\n2\nx\nb )", "a DS 1 13 9 (\n00\n0g\n00 )", "a TXT ( x\n y\\999\n z )",
	"$TTL", "$TTL x", "$TTL 5 5", `$TTL "5"`, " $TTL 5", "$TLL 5", "$ORIGIN", "$ORIGIN a b", "$ORIGIN a..b", `$ORIGIN "a"`,
	"$INCLUDE", "$INCLUDE missing", `$INCLUDE /dev/null "a"`, "$INCLUDE /dev/null a b", "$DATE x",
	"$GENERATE 2-1 g$ A 192.0.2.$", "$GENERATE 1-2/0 g$ A 192.0.2.$", "$GENERATE 1 g$ A 192.0.2.$",
	"$GENERATE 1-2 g$ A", "$GENERATE 1-2 g${1 A 192.0.2.$", "$GENERATE 1-2 g${0,1,q} A 192.0.2.$", "$GENERATE 255-256 g$ A 192.0.2.$",
	"$GENERATE 1-2 g$ MX 1 m$", "a 1h30 A 192.0.2.1", "$a A 192.0.2.1",
}

// entries returns the text of a file, and writes the files that it includes.
func (g *fileGenerator) entries(depth int) string {
	var text strings.Builder
	for range 1 + g.IntN(12) {
		var entry string
		switch kind := g.IntN(20); {
		case kind == 0 && g.mistakesLeft > 0:
			g.mistakesLeft--
			entry = g.pick(mistakes...)
		case kind == 1:
			entry = zt.LayOut(g.Rand, []string{g.pickWord("$TTL $ttl"), g.pickWord("60 1d 0 2147483648")})
		case kind == 2:
			entry = zt.LayOut(g.Rand, []string{g.pickWord("$ORIGIN $Origin"), g.pickWord("sub in @ example.org. example.org.")})
		case kind <= 4 && depth < 3:
			name := fmt.Sprint("part", len(g.files))
			g.files[name] = ""
			g.files[name] = g.entries(depth + 1)
			words := strings.Fields("$INCLUDE " + g.pick(name, `"`+name+`"`) + " " + g.pick("", "", g.pickWord(`mx in 300 @ x.example.org.`)))
			entry = zt.LayOut(g.Rand, words)
		case kind <= 6:
			entry = g.generate()
		case kind == 7:
			entry = g.pick("", "  ", "; a \"comment (", "\t; another", "( )")
		default:
			entry = g.record()
		}
		text.WriteString(entry + g.pick("\n", "\n", "\n", "\r\n"))
	}
	return text.String()
}

func generateFiles(random *rand.Rand) lab.Files {
	g := &fileGenerator{Rand: random, files: lab.Files{"zone": ""}, mistakesLeft: 1}
	soa := slices.Concat([]string{"@"}, g.header(), strings.Fields("SOA ns.invalid. h\\.m "+g.pickWord("1 4294967295 0")),
		strings.Fields(g.pick("3600 600 86400 60", "1H 15m 2w1d 1h30M", "0 0 0 4294967295")))
	head := g.pick("", "$TTL 300\n", "$TTL 300\n") + zt.LayOut(random, soa) + "\n NS ns.invalid.\n"
	g.files["zone"] = head + g.entries(0)
	return g.files
}

// withoutTTLs is for a zone that has no $TTL, and has drawn the warning that BIND would choose others.
func withoutTTLs(lines []string) []string {
	for i, line := range lines {
		fields := strings.Fields(line)
		lines[i] = strings.Join(slices.Delete(fields, len(fields)-3, len(fields)-2), " ")
	}
	slices.Sort(lines)
	return lines
}

// compareWithBIND returns what has become of a zone, and how that differs from what BIND makes of it, if at all.
func compareWithBIND(theirs compiled, file zonefile.File, err error) (outcome, difference string) {
	if theirs.records == nil {
		fault, _ := errors.AsType[*textfile.Error](err)
		if err == nil && objects(file) {
			return "loaded with a warning", ""
		}
		if err == nil && file.Zone.Faults() != nil {
			return "loaded with a fault", ""
		}
		if fault == nil {
			return "", fmt.Sprintf("BIND refuses it, and the error is %v", err)
		}
		// BIND names no line for some faults. For one at the end of a line, it may be off by one either way.
		complaints := theirs.complaints()
		if complaints == nil {
			return "refused", ""
		}
		if filepath.Base(fault.Path) != complaints[0].file || max(fault.Line-complaints[0].line, complaints[0].line-fault.Line) > 1 {
			return "", fmt.Sprintf("the error is %v", err)
		}
		return "refused", ""
	}

	if err != nil || objects(file) {
		return "", fmt.Sprintf("BIND loads it, and the error is %v, with the warnings %v", err, file.Warnings)
	}
	got, want := exactly(zt.All(file.Zone)), exactly(theirs.records)
	if strings.Contains(fmt.Sprint(file.Warnings), "where BIND would give it") {
		return "loaded with other TTLs", onlyInOne(withoutTTLs(got), withoutTTLs(want))
	}
	return "loaded", onlyInOne(got, want)
}

func TestGeneratedFilesEqualBINDs(t *testing.T) {
	outcomes := make(map[string]int)
	dir := t.TempDir()
	for seed := range *seeds * filesOfEachSeed {
		files := generateFiles(rand.New(rand.NewPCG(15, seed)))
		files.Write(t, dir)
		theirs := compile(t, dir)
		file, err := loadZone(t, dir)
		outcome, difference := compareWithBIND(theirs, file, err)
		outcomes[outcome]++
		if difference != "" {
			t.Errorf("seed %d: %s\n%s%q", seed, difference, theirs.output, files)
		}
	}
	t.Log(outcomes)
	if min(outcomes["loaded"], outcomes["refused"]) < int(*seeds)*filesOfEachSeed/10 {
		t.Errorf("the outcomes are %v", outcomes)
	}
}

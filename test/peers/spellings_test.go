//go:build peers

package peers

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/rdata"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

const (
	zoneHead      = "$TTL 300\n@ SOA ns.invalid. h.invalid. 1 3600 600 86400 60\n@ NS ns.invalid.\n"
	zoneHeadLines = 3
	// spellingsOfEach is how many spellings, and how many mutants of its bytes, a sample gets for each seed.
	spellingsOfEach = 5
)

// A spelling is the text of one record, with what BIND makes of it.
type spelling struct {
	text string
	// record is the zero value if BIND refuses the text, and refusal then says why.
	record  zone.Record
	refusal string
}

// spelledOwner returns the owner of the record with an index. It is a valid owner of NSEC3 too.
func spelledOwner(index int) string { return fmt.Sprintf("%032d", index) }

// askBIND has BIND read many records at once, each under its own owner. It reports all bad lines of a file,
// and those are then left out until the rest loads.
func askBIND(t *testing.T, texts []string) []spelling {
	t.Helper()
	all := make([]spelling, len(texts))
	dir := t.TempDir()
	for {
		var text strings.Builder
		text.WriteString(zoneHead)
		indexAtLine := slices.Repeat([]int{-1}, 1+zoneHeadLines)
		for i := range all {
			all[i].text = texts[i]
			if all[i].refusal == "" {
				// BIND blames some faults on the next line, so each record has an empty one after it.
				fmt.Fprintf(&text, "%s %s\n\n", spelledOwner(i), texts[i])
				indexAtLine = append(indexAtLine, slices.Repeat([]int{i}, 2+strings.Count(texts[i], "\n"))...)
			}
		}
		lab.Files{"zone": text.String()}.Write(t, dir)

		result := compile(t, dir)
		for _, r := range result.records {
			var i int
			if _, err := fmt.Sscanf(r.Owner.String(), "%d.", &i); err == nil {
				all[i].record = r
			}
		}
		if result.records != nil {
			return all
		}
		if result.complaints() == nil {
			t.Fatal(result.output)
		}
		for _, c := range result.complaints() {
			all[indexAtLine[c.line]].refusal = c.text
		}
	}
}

// generatedSpellings returns the samples, other spellings of them, and mutants of their bytes.
func generatedSpellings(t *testing.T, seeds uint64) []spelling {
	t.Helper()
	samples := askBIND(t, zt.Samples())
	random := rand.New(rand.NewPCG(15, 1))
	var texts []string
	for _, sample := range samples {
		texts = append(texts, sample.text)
		for range seeds * spellingsOfEach {
			texts = append(texts, zt.Respell(random, sample.text))
			if sample.refusal == "" {
				data := zt.Mutate(random, sample.record.Data)
				texts = append(texts, fmt.Sprintf(`%s \# %d %x`, strings.Fields(sample.text)[0], len(data), data))
			}
		}
	}
	slices.Sort(texts)
	return askBIND(t, slices.Compact(texts))
}

func loadZone(t *testing.T, dir string) (zonefile.File, error) {
	return zonefile.Source{Path: dir + "/zone", Origin: zt.Name(t, origin), Dir: dir}.Load(t.Context())
}

// objects reports whether the loader has said that BIND would refuse something.
func objects(file zonefile.File) bool {
	return strings.Contains(fmt.Sprint(file.Warnings), "BIND would refuse")
}

// hasBadRegexp reports whether a zone has a NAPTR record whose regexp is not valid. Only a zone with numbers
// is checked for that.
func hasBadRegexp(z *zone.Snapshot) bool {
	return slices.ContainsFunc(zt.All(z), func(r zone.Record) bool {
		if r.Type != dns.TypeNAPTR || r.NAPTR().Regexp == "" {
			return false
		}
		_, err := ddds.ParseSubstitution(r.NAPTR().Regexp)
		return err != nil
	})
}

// isUntransferable reports whether BIND would refuse a record in a transfer, though it loads it from text.
func isUntransferable(r zone.Record) bool { return errors.Is(r.Objection(), rdata.ErrNotTransferable) }

// sloppyInBIND matches the errors for mistakes that BIND overlooks, so that it serves what nobody meant. It
// takes the address 00-00-5e-00-53-F2a for 00-00-5e-00-53-F2, and the value of ECH= for plain bytes.
var sloppyInBIND = regexp.MustCompile(`bad (EUI48|EUI64|NID|L64) record: .* is not of the form|` +
	`bad (WKS|NXT|SIG|RRSIG|DSYNC) record: the [a-z ]+ "[-+]|must be written in lower case`)

// What BIND loads must give the same bytes. What it refuses must be refused in one of its own lines, or load
// with a warning that says so.
func TestRecordSpellingsEqualBINDs(t *testing.T) {
	dir := t.TempDir()
	outcomes := make(map[string]int)
	loadedTypes := make(map[uint16]bool)
	for i, s := range generatedSpellings(t, *seeds) {
		lab.Files{"zone": zoneHead + spelledOwner(i) + " " + s.text + "\nlast TXT x\n"}.Write(t, dir)
		file, err := loadZone(t, dir)
		fault, _ := errors.AsType[*textfile.Error](err)
		switch {
		case s.refusal == "" && fault != nil && sloppyInBIND.MatchString(fault.Error()):
			outcomes["refused, though BIND guesses"]++
		case s.refusal == "" && (err != nil || file.Warnings != nil && !isUntransferable(s.record)):
			t.Errorf("BIND loads %q, which gives %v %v", s.text, err, file.Warnings)
		case s.refusal == "":
			outcomes["loaded"]++
			loadedTypes[s.record.Type] = true
			if got := zt.All(file.Zone); len(got) != 4 || !slices.Contains(got, s.record) {
				t.Errorf("BIND reads %q as %x, and not as in %q", s.text, s.record.Data, exactly(got))
			}
		case fault != nil:
			outcomes["refused"]++
			if line := fault.Line - zoneHeadLines; line < 1 || line > 1+strings.Count(s.text, "\n") {
				t.Errorf("%q gives %v", s.text, err)
			}
		case err == nil && (objects(file) || file.Zone.Faults() != nil || hasBadRegexp(file.Zone)):
			outcomes["loaded with a warning"]++
		default:
			t.Errorf("BIND refuses %q (%s), which gives the error %v", s.text, s.refusal, err)
		}
	}
	t.Log(outcomes)

	// Of the types that BIND knows, it loads no MD or MF, and SOA has a test of its own.
	for name := range strings.FieldsSeq(lab.Command{}.Run(t, "named-rrchecker", "-T")) {
		rrtype, _ := rdata.ParseType(name)
		if !loadedTypes[rrtype] && !slices.Contains([]string{"MD", "MF", "SOA"}, name) {
			t.Errorf("no record of type %s was loaded", name)
		}
	}
}

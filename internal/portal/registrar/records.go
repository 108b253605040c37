package registrar

import (
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/rdata"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// Record is a DNS record, with its parts written as in a zone file.
type Record struct {
	Name string `json:"name"`
	Type string `json:"type"`
	TTL  uint32 `json:"ttl"`
	Data string `json:"data"`
}

// RecordOf returns a record as the API has it.
func RecordOf(r zone.Record) Record {
	return Record{Name: r.Owner.String(), Type: rdata.TypeName(r.Type), TTL: r.TTL, Data: rdataText(r)}
}

// rdataText returns what a record's line in a zone file has after the owner, TTL, class and type.
func rdataText(r zone.Record) string {
	const fieldsBeforeData = 4
	r.Owner = zone.Root // The real owner may have a space in it.
	fields := strings.SplitN(zonefile.Line(r), " ", fieldsBeforeData+1)
	if len(fields) <= fieldsBeforeData {
		return ""
	}
	return fields[fieldsBeforeData]
}

// Meaning is what a record says in a numbering plan. Each field may be empty.
type Meaning struct {
	// Subject is the number or block that the record is of, and Defines the route.
	Subject numplan.Subject
	Defines numplan.Route
	// URI is the service that it gives, and Route the route that it names.
	URI   string
	Route numplan.Route
}

// MeaningOf explains one of the zone's records.
func (z *Zone) MeaningOf(r Record) Meaning {
	owner, errName := zone.ParseName(r.Name)
	rrtype, errType := parseType(r.Type)
	if errName != nil || errType != nil || len(z.Trees) == 0 || rrtype != dns.TypeNAPTR && rrtype != dns.TypeCNAME {
		return Meaning{}
	}
	parsed, err := zonefile.ParseData(rrtype, r.Data, z.Origin)
	if err != nil {
		return Meaning{}
	}

	var m Meaning
	reader := numplan.AnyNumber
	if s, isEntry := z.Trees.Find(owner); isEntry {
		m.Subject = s
		reader = s
	}
	m.Defines, _ = numplan.RouteAt(owner, z.Origin)
	record := zone.Record{Owner: owner, Type: rrtype, Data: parsed.Data}
	if rrtype == dns.TypeNAPTR {
		m.URI = reader.URIOf(record)
	} else {
		m.Route = numplan.RouteOf(zone.RRset{Owner: owner, Type: rrtype}.With(record.Data), z.Origin)
	}
	return m
}

// RecordFilter chooses records. The zero value takes all but signatures and their chain.
type RecordFilter struct {
	// Below takes the records at and below a name, or those of the numbers with a prefix. It needs no
	// search, so it is quick in a zone of any size.
	Below string
	// Type takes the records of one type.
	Type string
	// Text takes those that have it in their name or data, in any case.
	Text string
	// FoldsDerived leaves out those that blocks bring.
	FoldsDerived bool
}

// Records returns a page of the records that a filter chooses in a version of the zone, and the cursor
// of the next page. A page ends with all the records of its last name, so it may exceed its limit.
func (z *Zone) Records(v *zone.Snapshot, f RecordFilter, page Page) (found []Record, next string, err error) {
	matcher, err := newRecordMatcher(f)
	if err != nil {
		return nil, "", err
	}
	if f.FoldsDerived && z.Blocks {
		matcher.isFolded = derivedIn(v, nil)
	}
	top, ok, err := z.parseSubtree(strings.TrimSpace(f.Below))
	if err != nil || !ok {
		return nil, "", err
	}
	first, err := z.parseCursor(page.Cursor)
	if err != nil {
		return nil, "", err
	}

	scanned := 0
	for node := range v.Subtree(top, first) {
		if scanned == maxScannedNames || len(found) >= page.Limit {
			return found, node.Owner.String(), nil
		}
		scanned++
		found = matcher.appendMatches(found, node)
	}
	return found, "", nil
}

// parseSubtree returns the name that RecordFilter.Below stands for. It reports false for numbers that
// the zone cannot have.
func (z *Zone) parseSubtree(text string) (top zone.Name, ok bool, err error) {
	if text == "" {
		return z.Origin, true, nil
	}
	if isNumber := strings.HasPrefix(text, "+") || strings.Contains(text, ":"); !isNumber {
		top, err = z.parseName(text)
		return top, err == nil, err
	}

	block, err := ParsePrefix(text)
	if err != nil {
		// A whole identifier need not be a valid prefix: an old ISBN may end with an X.
		block, err = ParseSubject(text, "")
	}
	if err != nil {
		return "", false, err
	}
	top, ok = z.subtreeOf(block)
	return top, ok, nil
}

// A recordMatcher is the type and the text of a RecordFilter, ready for use.
type recordMatcher struct {
	rrtype   uint16                 // With 0, all types but the signer's match.
	text     string                 // In lower case.
	isFolded func(zone.Record) bool // It is nil if none is.
}

func newRecordMatcher(f RecordFilter) (recordMatcher, error) {
	text := strings.ToLower(strings.TrimSpace(f.Text))
	if f.Type == "" {
		return recordMatcher{text: text}, nil
	}
	rrtype, err := parseType(f.Type)
	return recordMatcher{rrtype: rrtype, text: text}, err
}

// appendMatches appends the records of one name that match.
func (m recordMatcher) appendMatches(found []Record, node zone.Node) []Record {
	nameMatches := m.text == "" || strings.Contains(node.Owner.String(), m.text)
	for set := range node.RRsets() {
		if !m.matchesType(set.Type) {
			continue
		}
		for r := range set.Records() {
			if (nameMatches || m.matchesData(r)) && (m.isFolded == nil || !m.isFolded(r)) {
				found = append(found, RecordOf(r))
			}
		}
	}
	return found
}

func (m recordMatcher) matchesType(rrtype uint16) bool {
	if m.rrtype == 0 {
		return !zone.IsSignerType(rrtype)
	}
	return rrtype == m.rrtype
}

// matchesData reports whether a record has the text in its data. It reads a NAPTR without converting
// it to text, since the largest zones are full of those.
func (m recordMatcher) matchesData(r zone.Record) bool {
	if r.Type == dns.TypeNAPTR {
		naptr := r.NAPTR()
		return strings.Contains(strings.ToLower(naptr.Service+" "+naptr.Regexp+" "+naptr.Replacement), m.text)
	}
	return strings.Contains(strings.ToLower(rdataText(r)), m.text)
}

package registrar

import (
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// Record is a record with the text of a zone file.
type Record struct {
	Name string `json:"name"`
	Type string `json:"type"`
	TTL  uint32 `json:"ttl"`
	Data string `json:"data"`
}

// RecordOf converts a record.
func RecordOf(r zone.Record) Record {
	text := Record{Name: r.Owner.String(), Type: dns.Type(r.Type).String(), TTL: r.TTL}
	r.Owner = zone.Root
	if fields := strings.SplitN(zonefile.Line(r), " ", 5); len(fields) == 5 {
		text.Data = fields[4]
	}
	return text
}

// Name reads a name as in a zone file, but takes the zone's own name for absolute even
// without its final dot.
func (z *Zone) Name(text string) (zone.Name, error) {
	if text == "@" {
		return z.Origin, nil
	}
	name, err := zone.ParseName(text)
	if err == nil && !dns.IsFqdn(text) && !name.Within(z.Origin) {
		name, err = zone.ParseName(text + "." + z.Origin.String())
	}
	if err != nil {
		return "", invalid(err)
	} else if !name.Within(z.Origin) {
		return "", Errorf(Outside, "%s is outside the zone %s", name, z.ID)
	}
	return name, nil
}

// ParseType reads a type's mnemonic, or TYPE and its number.
func ParseType(text string) (uint16, error) {
	if rrtype, ok := dns.StringToType[strings.ToUpper(text)]; ok {
		return rrtype, nil
	}
	if rr, err := parseLine(text, `\# 0`); err == nil {
		return rr.Header().Rrtype, nil
	}
	return 0, Errorf(Invalid, "%q is not a type of record", text)
}

// RecordFilter chooses records. The zero value takes all but signatures and their chain.
type RecordFilter struct {
	// Below is a name, or the start of numbers. It is found at once in a zone of any size.
	Below string
	Type  string
	Text  string // in the name or the data, in any case
}

func (z *Zone) below(text string) (top zone.Name, related bool, err error) {
	if text == "" {
		return z.Origin, true, nil
	}
	if strings.HasPrefix(text, "+") || strings.Contains(text, ":") {
		block, err := ParsePrefix(text)
		if err != nil { // a whole bar code is no prefix
			block, err = ParseSubject(text, "")
		}
		top, related = z.top(block)
		return top, related, err
	}
	top, err = z.Name(text)
	return top, true, err
}

// Records returns a page of a version's records. It ends with the name that reaches the limit.
func (z *Zone) Records(v *zone.Snapshot, f RecordFilter, page Page) (found []Record, next string, err error) {
	var rrtype uint16
	if f.Type != "" {
		rrtype, err = ParseType(f.Type)
		if err != nil {
			return nil, "", err
		}
	}
	top, related, err := z.below(strings.TrimSpace(f.Below))
	if err != nil || !related {
		return nil, "", err
	}
	first, err := z.cursor(page.Cursor)
	if err != nil {
		return nil, "", err
	}
	budget, text := MaxScan, strings.ToLower(strings.TrimSpace(f.Text))
	for n := range v.Subtree(top, first) {
		budget--
		if budget < 0 || len(found) >= page.Limit {
			return found, n.Owner.String(), nil
		}
		named := text == "" || strings.Contains(n.Owner.String(), text)
		for set := range n.RRsets() {
			if set.Type != rrtype && (rrtype != 0 || zone.IsSignerType(set.Type)) {
				continue
			}
			for r := range set.Records() {
				if named || mentions(r, text) {
					found = append(found, RecordOf(r))
				}
			}
		}
	}
	return found, "", nil
}

// mentions spares the type of the largest zones its conversion to text.
func mentions(r zone.Record, text string) bool {
	if r.Type == dns.TypeNAPTR {
		n := r.NAPTR()
		return strings.Contains(strings.ToLower(n.Service+" "+n.Regexp+" "+n.Replacement), text)
	}
	return strings.Contains(strings.ToLower(RecordOf(r).Data), text)
}

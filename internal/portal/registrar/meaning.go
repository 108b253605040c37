package registrar

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/miekg/dns"
	"golang.org/x/net/idna"
	"golang.org/x/net/publicsuffix"

	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// This file reads record data as people type it, where a zone file would take that for something else.

// maxStringBytes is the length of the longest string in a record.
const maxStringBytes = 255

// word matches one field of a record's data: a quoted string, or else all up to the next space.
var word = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|(?:[^\s"\\]|\\.)+`)

// Words splits the data of a record into its fields.
func Words(data string) []string { return word.FindAllString(data, -1) }

// QuoteText returns the data of a TXT record that has a text, in as many strings as that takes.
func QuoteText(text string) string {
	var quoted []string
	for part := range slices.Chunk([]byte(text), maxStringBytes) {
		quoted = append(quoted, `"`+zone.EscapeText(string(part))+`"`)
	}
	if quoted == nil {
		return `""`
	}
	return strings.Join(quoted, " ")
}

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(c rune) bool { return c >= utf8.RuneSelf })
}

// toASCII gives the international labels of a name their xn-- form.
func toASCII(name string) (string, error) {
	labels := strings.Split(name, ".")
	for i, label := range labels {
		if isASCII(label) {
			continue
		}
		var err error
		labels[i], err = idna.Lookup.ToASCII(label)
		if err != nil {
			return "", fmt.Errorf("%q is not a valid international name: %w", name, err)
		}
	}
	return strings.Join(labels, "."), nil
}

// A dataReader reads the records of one RRset.
type dataReader struct {
	origin zone.Name
	set    zone.RRset
	warn   func(string)
}

func (d dataReader) warnf(format string, args ...any) {
	d.warn(zone.Describe(d.set.Owner, d.set.Type) + ": " + fmt.Sprintf(format, args...))
}

// read returns the RDATA that a text means. It refuses data for which a BIND secondary would reject the zone.
func (d dataReader) read(text string) (string, error) {
	if strings.TrimSpace(text) == "" {
		return "", errors.New("the data of a record is one line")
	}
	text, err := d.withoutPitfalls(text)
	if err != nil {
		return "", err
	}
	parsed, err := zonefile.ParseData(d.set.Type, text, d.origin)
	if err != nil {
		return "", err
	}
	data := d.withMeantNames(parsed.Data, text)
	if objection := (zone.Record{Type: d.set.Type, Data: data}).Objection(); objection != nil {
		return "", fmt.Errorf("%s: %w", zone.Describe(d.set.Owner, d.set.Type), objection)
	}
	return data, nil
}

// withoutPitfalls rewrites a text that a zone file would cut off at a semicolon, or store as raw UTF-8.
func (d dataReader) withoutPitfalls(text string) (string, error) {
	words := Words(text)
	isText := d.set.Type == dns.TypeTXT || d.set.Type == dns.TypeSPF
	isBare := !strings.ContainsAny(text, `"\`+"\r\n")
	startsComment := func(w string) bool {
		return w[0] != '"' && strings.Contains(strings.ReplaceAll(w, `\;`, ""), ";")
	}
	switch hasComment := slices.ContainsFunc(words, startsComment); {
	case isText && isBare && hasComment:
		return QuoteText(strings.TrimSpace(text)), nil
	case isText && hasComment:
		return "", errors.New("a semicolon outside quotes would end the text; put all of it into quotes")
	case hasComment:
		d.warnf("all after the semicolon is a comment, and is not stored")
	case isText && isBare && len(words) > 1:
		d.warnf("each word is stored as a string, and clients join those with no space; for one text, use quotes")
	}

	if isASCII(text) || !zone.HasNames(d.set.Type) {
		return text, nil
	}
	var failure error
	text = word.ReplaceAllStringFunc(text, func(w string) string {
		if w[0] == '"' {
			return w
		}
		converted, err := toASCII(w)
		failure = errors.Join(failure, err)
		return converted
	})
	return text, failure
}

// withMeantNames mends the names in some data that lacked their final dot. One that ends with the zone's own
// name is meant as it stands. Any other stays relative, with a warning if it looks like a whole name.
func (d dataReader) withMeantNames(data, text string) string {
	start, end := zone.NameSpan(d.set.Type, data)
	bare, err := zonefile.ParseData(d.set.Type, text, zone.Root)
	if err != nil || start == end || bare.Data == data {
		return data
	}

	meant := []byte(data[:start])
	stored := data[start:end]
	typed := bare.Data[start:]
	for stored != "" {
		var storedName, typedName zone.Name
		storedName, stored, _ = zone.CutName(stored)
		typedName, typed, _ = zone.CutName(typed)
		switch {
		case storedName == typedName:
		case typedName.Within(d.origin):
			storedName = typedName
		case looksWhole(typedName):
			asTyped := strings.TrimSuffix(typedName.String(), ".")
			d.warnf("%s has no final dot, so it is stored as %s", asTyped, storedName)
		}
		meant = append(meant, storedName...)
	}
	return string(meant) + data[end:]
}

// looksWhole reports whether a name lies below a top-level domain.
func looksWhole(name zone.Name) bool {
	if name.Labels() < 2 {
		return false
	}
	for name.Labels() > 1 {
		name = name.Parent()
	}
	_, isPublic := publicsuffix.PublicSuffix(strings.TrimSuffix(name.Lower().String(), "."))
	return isPublic
}

// looksWholeOutside is like looksWhole for a text, but is false for a name in a zone.
func looksWholeOutside(text string, origin zone.Name) bool {
	name, err := zone.ParseName(text)
	return err == nil && !name.Within(origin) && looksWhole(name)
}

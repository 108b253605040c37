package web

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/waypost-dns/waypost/internal/portal/registrar"
	"github.com/waypost-dns/waypost/internal/zone"
)

// A fieldKind says how what is typed into a field becomes a part of a record's data.
type fieldKind uint8

const (
	wordField   fieldKind = iota // It stays as it is.
	numberField                  // The same, but a browser offers digits.
	hostField                    // With a dot in it, it is a whole name.
	textField                    // It gets quotes and escapes.
)

// A recordField is one input of the form for a record.
type recordField struct {
	Name  string // It also names the field's label in the catalogues.
	kind  fieldKind
	Value string
}

// IsNumber and IsRequired are for the template.
func (f recordField) IsNumber() bool   { return f.kind == numberField }
func (f recordField) IsRequired() bool { return f.kind != textField }

func words(names ...string) []recordField   { return fieldsOfKind(wordField, names) }
func numbers(names ...string) []recordField { return fieldsOfKind(numberField, names) }
func hosts(names ...string) []recordField   { return fieldsOfKind(hostField, names) }
func texts(names ...string) []recordField   { return fieldsOfKind(textField, names) }

func fieldsOfKind(kind fieldKind, names []string) []recordField {
	var fields []recordField
	for _, name := range names {
		fields = append(fields, recordField{Name: name, kind: kind})
	}
	return fields
}

// fieldsByType has the fields of the types that have a form of their own, in the order of their data.
var fieldsByType = map[string][]recordField{
	"A":     words("address"),
	"AAAA":  words("address"),
	"CAA":   slices.Concat(numbers("flags"), words("tag"), texts("value")),
	"CNAME": hosts("target"),
	"DNAME": hosts("target"),
	"DS":    slices.Concat(numbers("key_tag", "algorithm", "digest_type"), words("digest")),
	"MX":    slices.Concat(numbers("preference"), hosts("target")),
	"NAPTR": slices.Concat(numbers("order", "preference"), texts("flags", "service", "regexp"), hosts("replacement")),
	"NS":    hosts("target"),
	"PTR":   hosts("target"),
	"SOA":   slices.Concat(hosts("primary", "mailbox"), numbers("serial", "refresh", "retry", "expire", "minimum")),
	"SRV":   slices.Concat(numbers("priority", "weight", "port"), hosts("target")),
	"SSHFP": slices.Concat(numbers("algorithm", "digest_type"), words("digest")),
	"TLSA":  slices.Concat(numbers("usage", "selector", "digest_type"), words("digest")),
	"TXT":   texts("text"),
}

// wholeData is the one field for any other type, and for data that its type's fields cannot hold.
var wholeData = words("data")

// A recordForm is one record as it is typed.
type recordForm struct {
	Name   string
	Type   string
	TTL    string
	Fields []recordField
	// Old is the record that it replaces. That has no name if the record is new.
	Old registrar.Record
}

// newRecordForm returns the form for a new record of a type.
func newRecordForm(rrtype string) recordForm {
	fields, hasOwn := fieldsByType[rrtype]
	if !hasOwn {
		fields = wholeData
	}
	return recordForm{Type: rrtype, Fields: slices.Clone(fields)}
}

// formOfRecord returns the form that changes a record.
func formOfRecord(old registrar.Record) recordForm {
	form := newRecordForm(old.Type)
	form.Name = old.Name
	form.TTL = strconv.FormatUint(uint64(old.TTL), 10)
	form.Old = old

	parts := registrar.Words(old.Data)
	for i, part := range parts {
		// The strings of a long text are one field.
		field := &form.Fields[min(i, len(form.Fields)-1)]
		if field.kind == textField {
			part = unquote(part)
		}
		field.Value += part
	}
	isUnfit := func(f recordField) bool {
		return !utf8.ValidString(f.Value) || strings.ContainsFunc(f.Value, unicode.IsControl)
	}
	if form.data() != old.Data || slices.ContainsFunc(form.Fields, isUnfit) {
		form.Fields = slices.Clone(wholeData)
		form.Fields[0].Value = old.Data
	}

	for i, field := range form.Fields {
		// An SOA is taken only with a later serial.
		if serial, err := registrar.ParseSerial(field.Value); field.Name == "serial" && err == nil {
			form.Fields[i].Value = strconv.FormatUint(uint64(max(1, serial+1)), 10)
		}
	}
	return form
}

// unquote returns the bytes of a quoted string of a zone file.
func unquote(quoted string) string {
	const escapeDigits = 3
	rest := strings.TrimSuffix(strings.TrimPrefix(quoted, `"`), `"`)
	var text []byte
	for {
		plain, escaped, found := strings.Cut(rest, `\`)
		text = append(text, plain...)
		if !found || escaped == "" {
			return string(text)
		}
		if code, err := strconv.ParseUint(escaped[:min(len(escaped), escapeDigits)], 10, 8); err == nil {
			text = append(text, byte(code))
			rest = escaped[min(len(escaped), escapeDigits):]
		} else {
			text = append(text, escaped[0])
			rest = escaped[1:]
		}
	}
}

// data returns the record's data as a zone file has it.
func (f recordForm) data() string {
	var parts []string
	for _, field := range f.Fields {
		part := strings.TrimSpace(field.Value)
		switch {
		case field.kind == textField && f.Type == "TXT":
			part = registrar.QuoteText(field.Value)
		case field.kind == textField:
			part = `"` + zone.EscapeText(field.Value) + `"`
		case field.kind == hostField && strings.Contains(part, "."):
			part = strings.TrimSuffix(part, ".") + "."
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, " ")
}

// edits returns the change set that saves the form, or that deletes its old record.
func (f recordForm) edits(isDeletion bool) ([]registrar.Edit, error) {
	deletion := registrar.Edit{Op: "delete", Name: f.Old.Name, Type: f.Type, Data: []string{f.Old.Data}}
	if isDeletion {
		return []registrar.Edit{deletion}, nil
	}

	addition := registrar.Edit{Op: "add", Name: cmp.Or(f.Name, "@"), Type: f.Type, Data: []string{f.data()}}
	if f.TTL != "" {
		ttl, err := strconv.ParseUint(f.TTL, 10, 32)
		if err != nil {
			return nil, registrar.Errorf(registrar.Invalid, "%q is not a TTL in seconds", f.TTL)
		}
		addition.TTL = new(uint32(ttl))
	}
	isSame := strings.EqualFold(f.Name, f.Old.Name) && f.data() == f.Old.Data
	switch {
	case f.Old.Name == "" || f.Type == "SOA" || isSame:
		return []registrar.Edit{addition}, nil
	case f.Type == "NS":
		// A zone cannot be without one even for a moment. The last step undoes the second if the two
		// records are the same but for their spelling.
		return []registrar.Edit{addition, deletion, addition}, nil
	}
	return []registrar.Edit{deletion, addition}, nil
}

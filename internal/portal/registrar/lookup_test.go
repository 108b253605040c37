package registrar

import (
	"context"
	"testing"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/number/findings"
	"github.com/waypost-dns/waypost/internal/number/numplan"
)

func TestReadings(t *testing.T) {
	for text, want := range map[string][]string{
		"+420 222 745 111":       {"+420222745111"},
		"222 745 111":            {"+420222745111"},
		"web+enum://+4201":       {"+4201"},
		"ISBN-10 80-200-0980-9":  {"ean:9788020009807"},
		"9788020009807":          {"ean:9788020009807", "+9788020009807"},
		"4S7 5411":               {"plate:CZ4S75411"},
		"CZ 4S7 5411":            {"plate:CZ4S75411", "plate:CZCZ4S75411"},
		"flowers":                nil,
		"isbn:978-80-200-0980-0": nil,
	} {
		readings, err := Readings(text, "CZ")
		var got []string
		for _, id := range readings {
			got = append(got, numplan.Subject{ID: id}.String())
		}
		wantEqual(t, got, want)
		if want == nil {
			wantCode(t, err, Invalid)
		}
	}
}

// A fixedSource has the rules of each name.
type fixedSource map[string][]ddds.Rule

func (s fixedSource) Rules(_ context.Context, name string) ([]ddds.Rule, error) { return s[name], nil }

func TestLookupTakesTheFirstReadingThatHasServices(t *testing.T) {
	f := newFixture(t)
	readings, err := Readings("9788020009807", "")
	lab.Check(t, err)
	bookName := readings[0].Name("13.0.2.4.e164.arpa")
	phoneName := readings[1].Name("e164.arpa")
	source := fixedSource{phoneName: {{Order: 1, Preference: 2, Flags: "u", Service: "E2U+sip", Regexp: "!.*!sip:a!"}}}

	found, err := f.Lookup(t.Context(), source, readings, "")
	lab.Check(t, err)
	service := findings.Service{URI: "sip:a", Ranking: findings.Ranking{Service: "E2U+sip", Order: 1, Preference: 2}}
	wantEqual(t, found, findings.Findings{ID: readings[1], Name: phoneName, Services: []findings.Service{service}})

	found, err = f.Lookup(t.Context(), source, readings, "email")
	wantCode(t, err, NotFound)
	wantEqual(t, found, findings.Findings{ID: readings[0], Name: bookName, Services: []findings.Service{}})
}

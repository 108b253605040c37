package e164_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/e164"
)

func ExampleParse() {
	number, err := e164.Parse("053-850-4407", "KR")
	if err != nil {
		panic(err)
	}
	fmt.Println(number, number.Name(e164.DefaultSuffix))
	// Output: +82538504407 7.0.4.4.0.5.8.3.5.2.8.e164.arpa.
}

func TestParse(t *testing.T) {
	for _, c := range []struct{ text, region, want string }{
		{"+82-53-850-4407", "", "+82538504407"},
		{"82538504407", "", "+82538504407"},
		{"82538504407", "KR", "+82538504407"},
		{"(053) 850 4407", "kr", "+82538504407"},
		{"001 420 222 745 111", "KR", "+420222745111"},
		{"420222745111", "KR", "+420222745111"},
		{"222 745 111", "CZ", "+420222745111"},
		{"420222745111", "CZ", "+420222745111"},
		{"82538504407", "CZ", "+82538504407"},
		{"00420222745111", "CZ", "+420222745111"},
		{"00420602123456", "US", "+420602123456"},
		{"00420602123456", "KR", "+420602123456"},
		{"011420602123456", "US", "+420602123456"},
		{"011420602123456", "CZ", "+420602123456"},
		{"011 420 602 123 456", "GB", "+420602123456"},
		{"0113 496 0123", "GB", "+441134960123"},
		{"02 1234 5678", "IT", "+390212345678"},
		{"(202) 555-0123", "US", "+12025550123"},
		{"+44 (0)20 7946 0123", "", "+442079460123"},
		{"(+420) 222.745/111", "", "+420222745111"},
		{"\u202a+420\u00a0222\u2011745\u2013111\u202c", "", "+420222745111"},
		{"+123456789012345", "", "+123456789012345"},
	} {
		if got, err := e164.Parse(c.text, c.region); err != nil || got.String() != c.want {
			t.Errorf("%q in %q gives %s, %v", c.text, c.region, got, err)
		}
	}
}

func TestParseSaysWhatIsWrong(t *testing.T) {
	for text, want := range map[string]string{
		"": "no digits", "+-": "no digits", "+1-800-FLOWERS": "contains 'F'", "1+2": "contains '+'",
		"+1234567890123456": "more than 15 digits", strings.Repeat("1", 100): "more than 15 digits", "053-850-4407": "set a region",
	} {
		if _, err := e164.Parse(text, ""); !errors.Is(err, e164.ErrNotNumber) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", text, err)
		}
	}
	for _, text := range []string{"0602123456", "00999123456"} {
		if got, err := e164.Parse(text, "US"); !errors.Is(err, e164.ErrNotNumber) {
			t.Errorf("%s in US gives %s, %v", text, got, err)
		}
	}
	if _, err := e164.Parse("123", "XX"); err == nil || !strings.Contains(err.Error(), `"XX"`) {
		t.Errorf("an unknown region: %v", err)
	}
}

func TestFromName(t *testing.T) {
	for _, c := range []struct{ name, suffix, want string }{
		{"0.2.4.E164.arpa.", "e164.arpa", "420"},
		{"0.2.4.e164.arpa", "e164.arpa.", "420"},
		{"0.2.4.", ".", "420"},
		{strings.Repeat("1.", 15) + "x.", "x.", strings.Repeat("1", 15)},
		{strings.Repeat("1.", 16) + "x.", "x.", ""},
		{"x.", "x.", ""}, {"1.y.", "x.", ""}, {"a.1.x.", "x.", ""}, {"123.x.", "x.", ""}, {"1.11x.", "x.", ""},
	} {
		got, ok := e164.FromName(c.name, c.suffix)
		if got.Digits() != c.want || ok != (c.want != "") || ok && !strings.EqualFold(got.Name(c.suffix), strings.TrimSuffix(c.name, ".")+".") {
			t.Errorf("%s under %s gives %s, %t", c.name, c.suffix, got, ok)
		}
	}
}

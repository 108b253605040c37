package web

import (
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

func TestOnlyWholeAddressesArePublished(t *testing.T) {
	for uri, want := range map[string]bool{
		"mailto:nobody": false, "mailto:@example.org": false, "mailto:a@b": false, "mailto:desk@example.org": true,
		"http://": false, "https://": false, "https:///path": false, "https://a b": false, "http:example.org": false,
		"https://example.org:8080/x?y": true, "https://[::1]/": true, "https://příklad.example": true,
		"sip:": false, "sip:desk@": false, "sip:@": false, "sip:{number}@pbx.example;user=phone": true, "sip:pbx": true,
		"tel:": false, "tel:desk": false, "tel:+441632960999": true, "tel:{number};npdi": true, "geo:": false,
	} {
		lab.Equal(t, uri, isWholeURI(uri), want)
	}
}

func TestARecordsFormGivesItsDataBack(t *testing.T) {
	for _, c := range []struct{ rrtype, data, lastField string }{
		{"MX", "10 mail.example.org.", "mail.example.org."},
		{"TXT", `"v=DKIM1; \"k\" \197\190"`, `v=DKIM1; "k" ž`},
		{"TXT", `"two" "strings"`, `"two" "strings"`},
		{"TXT", `"\010"`, `"\010"`},
		{"NAPTR", `1 2 "u" "E2U+sip" "!^(.*)$!sip:\\1@a!" .`, "."},
		{"CAA", `0 issue "ca.example"`, "ca.example"},
		{"HTTPS", `1 . alpn="h2"`, `1 . alpn="h2"`},
	} {
		form := formOfRecord(registrar.Record{Name: "a.", Type: c.rrtype, Data: c.data})
		lab.Equal(t, "the data", form.data(), c.data)
		lab.Equal(t, "the last field", form.Fields[len(form.Fields)-1].Value, c.lastField)
	}
}
